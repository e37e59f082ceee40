"""How the parts of a search hand over what they must remember."""

from functools import cache
from typing import Any, ClassVar

State = dict[str, Any]


class Stateful:
    """An object that can go on in another process exactly where it stopped.

    A subclass lists in `saved` the attributes that change after `__init__`; those of its bases are added.
    Each holds plain data (None, numbers, text, numpy arrays, populations, and lists or text-keyed dicts of
    these) or another `Stateful` that `__init__` has built, alone or in a list.
    """

    saved: ClassVar[tuple[str, ...]] = ()

    def snapshot(self) -> State:
        return {name: _snapshot(getattr(self, name)) for name in self._saved_names()}

    def restore(self, state: State) -> None:
        for name in self._saved_names():
            current = getattr(self, name)
            if isinstance(current, Stateful):
                current.restore(state[name])
            elif _holds_parts(current):
                for part, part_state in zip(current, state[name], strict=True):
                    part.restore(part_state)
            else:
                setattr(self, name, state[name])

    @classmethod
    def _saved_names(cls) -> list[str]:
        return _names_in_bases(cls.__mro__)


@cache
def _names_in_bases(bases: tuple[type, ...]) -> list[str]:
    return [name for base in bases for name in vars(base).get("saved", ())]


def _holds_parts(value: object) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], Stateful)


def _snapshot(value: Any) -> Any:
    if isinstance(value, Stateful):
        return value.snapshot()
    return [part.snapshot() for part in value] if _holds_parts(value) else value
