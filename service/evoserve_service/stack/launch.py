"""Runs a module's `main` as `python -m` would, but imports it with the garbage collector off.

Imports make hardly any garbage, and looking for it takes a tenth of the time that a process needs to start.
"""

import gc
import runpy
import sys

if __name__ == "__main__":
    del sys.argv[0]
    gc.disable()
    main = runpy.run_module(sys.argv[0])["main"]
    gc.freeze()
    gc.enable()
    main()
