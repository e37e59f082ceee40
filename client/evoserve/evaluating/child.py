"""The inside of a child process: loads the function, then evaluates one design after another."""

import io
import os
import pickle
import sys
from contextlib import suppress
from multiprocessing import spawn
from multiprocessing.connection import Connection
from typing import Any

from evoserve.evaluating.functions import attempt
from evoserve.outcomes import Outcome


class Loader(pickle.Unpickler):
    """Imports the parent's main script as `multiprocessing` does, but only if the function needs it."""

    importing_main = False

    def __init__(self, pickled: bytes, main: dict[str, str]) -> None:
        super().__init__(io.BytesIO(pickled))
        self._main = main

    def find_class(self, module: str, name: str) -> Any:
        if module == "__main__" and self._main:
            Loader.importing_main = True
            spawn.prepare(self._main)
            Loader.importing_main, self._main = False, {}
        return super().find_class(module, name)


def serve(descriptor: int) -> None:
    os.set_inheritable(descriptor, False)
    with Connection(descriptor) as parent, suppress(EOFError, ConnectionError):
        pickled, main, sys.argv = parent.recv()
        try:
            fn = Loader(pickled, main).load()
        except Exception as error:  # noqa: BLE001
            parent.send(Outcome.failure(error))
            return
        parent.send(Outcome())
        while True:
            parent.send(attempt(fn, *parent.recv()))
