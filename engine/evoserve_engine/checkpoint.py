"""Results or algorithm state as bytes: a versioned JSON header, then the arrays that it names. No pickle."""

import json
import math
import struct
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

from evoserve_engine import checkpoint_1
from evoserve_engine.population import Population
from evoserve_engine.state import State

FORMAT_VERSION = 2
MIGRATIONS: dict[int, Callable[[State], State]] = {1: checkpoint_1.split}
"""By the format that it starts from, what takes a decoded state to the next."""

_MAGIC = b"EVOS"
# The magic, the format, the length of the mark and that of the header. A checksum of all comes last.
_PREFIX, _CHECKSUM = struct.Struct("<4sHII"), struct.Struct("<I")


class CheckpointError(Exception):
    """The bytes are not a checkpoint that this version can read."""


class NewerCheckpointError(CheckpointError):
    """A later version wrote them, and can go on from them."""


def encode(state: State) -> bytes:
    mark = "$"
    while (parts := _parts(state, mark)) is None:
        mark *= 2
    body = b"".join([_PREFIX.pack(_MAGIC, FORMAT_VERSION, len(mark), len(parts[0])), *parts])
    return body + _CHECKSUM.pack(zlib.crc32(body))


def _parts(state: State, mark: str) -> list[bytes] | None:
    """The header, in which the key `mark` stands for an array or a population, and then the arrays.

    None if the state has such a key of its own, as an output may have any name.
    """
    chunks: list[bytes] = []
    offset = marked = 0

    def describe(value: object) -> Any:
        nonlocal offset, marked
        if isinstance(value, np.generic):
            return value.item()
        marked += 1
        if isinstance(value, Population):
            return {mark: [value.designs, value.costs, value.violation, value.margins]}
        if not isinstance(value, np.ndarray) or value.dtype.hasobject:
            raise TypeError(f"a checkpoint holds plain data only, not {value!r}")
        chunks.append(value.tobytes())
        offset += value.nbytes
        return {mark: [value.dtype.str, value.shape, offset - value.nbytes]}

    header = json.dumps(state, default=describe, separators=(",", ":"))
    return [header.encode(), *chunks] if header.count(f'"{mark}":') == marked else None


def decode(data: bytes) -> State:
    if len(data) < _PREFIX.size or not data.startswith(_MAGIC):
        raise CheckpointError("the stored state is not an Evoserve checkpoint")
    _, version, mark_length, length = _PREFIX.unpack_from(data)
    if version > FORMAT_VERSION:
        raise NewerCheckpointError(
            f"the checkpoint has format {version}, from a newer Evoserve; upgrade this one"
        )
    if version != FORMAT_VERSION and version not in MIGRATIONS:
        raise CheckpointError(f"the checkpoint is damaged: there is no format {version}")
    if data[-_CHECKSUM.size :] != _CHECKSUM.pack(zlib.crc32(memoryview(data)[: -_CHECKSUM.size])):
        raise CheckpointError("the checkpoint is damaged: its checksum is wrong")
    mark, start = "$" * mark_length, _PREFIX.size + length

    def rebuild(node: dict[str, Any]) -> Any:
        match node.get(mark):
            case None:
                return node
            case [dtype, shape, offset]:
                return np.frombuffer(data, dtype, math.prod(shape), start + offset).reshape(shape).copy()
            case arrays:
                return Population(*arrays)

    state: State = json.loads(data[_PREFIX.size : start], object_hook=rebuild)
    for step in range(version, FORMAT_VERSION):
        state = MIGRATIONS[step](state)
    return state
