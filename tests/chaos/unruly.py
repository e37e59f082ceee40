"""Inline plugins that harm the worker which runs them."""

import ctypes
import os
import signal

from evoserve import objective

LINE = [{"name": "x", "low": 0, "high": 1}]


@objective(inline=True, variables=LINE)
def holds_the_interpreter(design, seconds: int):
    """Sleeps as some compiled code does, without letting any other thread run."""
    ctypes.PyDLL(None).sleep(seconds)
    return design["x"]


@objective(inline=True, variables=LINE)
def is_terminated(design):
    os.kill(os.getpid(), signal.SIGTERM)
    return design["x"]
