"""A search's state as bytes: a versioned JSON header, then the arrays that it points to. No pickle."""

import json
import math
import struct
from collections.abc import Callable
from typing import Any

import numpy as np

from evoserve_engine.population import Population
from evoserve_engine.state import State

FORMAT_VERSION = 1
MIGRATIONS: dict[int, Callable[[State], State]] = {}
"""By the format that it starts from, what takes a decoded state to the next."""

_MAGIC = b"EVOS"
_PREFIX = struct.Struct("<4sHI")


class CheckpointError(Exception):
    """The bytes are not a checkpoint that this version can read."""


def encode(state: State) -> bytes:
    chunks: list[bytes] = []
    offset = 0

    def describe(value: object) -> Any:
        nonlocal offset
        if isinstance(value, Population):
            return {"$population": [value.designs, value.costs, value.violation, value.margins]}
        if isinstance(value, np.generic):
            return value.item()
        if not isinstance(value, np.ndarray) or value.dtype.hasobject:
            raise TypeError(f"a checkpoint holds plain data only, not {value!r}")
        chunks.append(value.tobytes())
        offset += value.nbytes
        return {"$array": [value.dtype.str, value.shape, offset - value.nbytes]}

    header = json.dumps(state, default=describe, separators=(",", ":")).encode()
    return b"".join([_PREFIX.pack(_MAGIC, FORMAT_VERSION, len(header)), header, *chunks])


def decode(data: bytes) -> State:
    if len(data) < _PREFIX.size or not data.startswith(_MAGIC):
        raise CheckpointError("the stored state is not an Evoserve checkpoint")
    _, version, length = _PREFIX.unpack_from(data)
    if version > FORMAT_VERSION:
        raise CheckpointError(f"the checkpoint has format {version}, from a newer Evoserve; upgrade this one")
    if version != FORMAT_VERSION and version not in MIGRATIONS:
        raise CheckpointError(f"the checkpoint is damaged: there is no format {version}")
    start = _PREFIX.size + length

    def rebuild(node: dict[str, Any]) -> Any:
        if "$population" in node:
            return Population(*node["$population"])
        if "$array" in node:
            dtype, shape, offset = node["$array"]
            return np.frombuffer(data, dtype, math.prod(shape), start + offset).reshape(shape).copy()
        return node

    try:
        state: State = json.loads(data[_PREFIX.size : start], object_hook=rebuild)
    except (ValueError, TypeError) as error:
        raise CheckpointError(f"the checkpoint is damaged: {error}") from error
    for step in range(version, FORMAT_VERSION):
        state = MIGRATIONS[step](state)
    return state
