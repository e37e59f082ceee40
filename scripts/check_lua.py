"""Runs luacheck on the store's scripts as they are assembled, and reports by the lines of their files."""

import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from evoserve_store.scripts import script_source

ROOT = Path(__file__).resolve().parent.parent
LUA = Path("store/evoserve_store/lua")
TAP_LINE = re.compile(r"(?:not )?ok \d+ (.+?)(?::(\d+):(\d+): \((\w+)\) (.*))?")
# The codes of unused variables and values.
UNUSED = ("W2", "W3")


class Finding(NamedTuple):
    line: int
    column: int
    code: str
    message: str

    def describe(self, path: Path) -> str:
        return f"{path}:{self.line}:{self.column}: ({self.code}) {self.message}"


def luacheck(folder: str) -> dict[Path, list[Finding]]:
    """The findings for each file in a folder that .luacheckrc does not exclude."""
    command = ["luacheck", "--formatter", "TAP", "--codes", folder]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    # Up to 2, the exit code only tells of findings.
    if done.returncode not in (0, 1, 2) or not done.stdout.startswith("1.."):
        sys.exit(f"{done.stdout}{done.stderr}luacheck could not run.")
    findings: dict[Path, list[Finding]] = {}
    for row in done.stdout.splitlines()[1:]:
        match = TAP_LINE.fullmatch(row) or sys.exit(f"luacheck said: {row}")
        path, line, column, code, message = match.groups()
        of_file = findings.setdefault(Path(path), [])
        if code:
            of_file.append(Finding(int(line), int(column), code, message))
    return findings


def check_assembled() -> dict[Path, list[list[Finding]]]:
    """For each of the store's files, its findings in each script that it is a part of."""
    texts = {path.relative_to(ROOT): path.read_text() for path in (ROOT / LUA).rglob("*.lua")}
    sources = {path: script_source(path.stem) for path in texts if path.parent == LUA}
    libraries = [path for path in texts if path not in sources]
    with tempfile.TemporaryDirectory() as folder:
        for script, source in sources.items():
            Path(folder, script.name).write_text(source)
        findings = {path.name: found for path, found in luacheck(folder).items()}

    uses = defaultdict(list)
    for script, source in sources.items():
        for part in [*libraries, script]:
            start = source.rfind(f"\n{texts[part]}\n")
            if start >= 0:
                before = source.count("\n", 0, start) + 1
                moved = [each._replace(line=each.line - before) for each in findings[script.name]]
                uses[part].append([each for each in moved if 0 < each.line <= texts[part].count("\n") + 1])
        # An error hides all else in its script, so it counts wherever it is.
        for each in findings[script.name]:
            if each.code.startswith("E"):
                sys.exit(f"{script}, line {each.line} with its libraries: ({each.code}) {each.message}")
    return uses


def merged(uses: list[list[Finding]]) -> list[Finding]:
    """What a library offers is unused only if it is so in all scripts."""
    unused = [{(each.line, each.column) for each in use if each.code.startswith(UNUSED)} for use in uses]
    everywhere = set.intersection(*unused)
    found = {(each.line, each.column, each.code): each for use in uses for each in use}
    return [
        each
        for each in sorted(found.values())
        if not each.code.startswith(UNUSED) or (each.line, each.column) in everywhere
    ]


def main() -> None:
    alone = luacheck(".")
    # A syntax error is easiest to find by the line of its own file.
    for path, found in alone.items():
        if found and found[0].code.startswith("E"):
            sys.exit(found[0].describe(path))
    assembled = check_assembled()
    # A file that is part of no script is judged by itself.
    report = [
        each.describe(path)
        for path, found in alone.items()
        for each in (merged(assembled[path]) if path in assembled else found)
    ]
    print(*report, f"Findings in {len(alone)} Lua files: {len(report)}", sep="\n")
    sys.exit(bool(report))


if __name__ == "__main__":
    main()
