"""A fault in a file that the user wrote."""


class FormatError(Exception):
    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line


def place(name: str, line: int | None) -> str:
    return f"{name}:{line}" if line else name
