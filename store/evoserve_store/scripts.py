"""Puts a Lua script together with the libraries that it uses."""

import re
from functools import cache
from importlib.resources import files


def _with_libraries(path: str) -> list[str]:
    """The texts of the libraries that a file's `uses` line names, and then its own."""
    text = files("evoserve_store").joinpath(f"lua/{path}.lua").read_text()
    used = " ".join(re.findall(r"^-- uses: (.*)$", text, re.MULTILINE)).split()
    return [*(part for name in used for part in _with_libraries(f"lib/{name}")), text]


@cache
def script_source(name: str) -> str:
    *libraries, own = *_with_libraries("lib/base"), *_with_libraries(name)
    flags = re.search(r"^-- flags: (.*)$", own, re.MULTILINE)
    # With this first line, a full store refuses a script before it starts rather than halfway through.
    shebang = "#!lua" + (f" flags={flags[1]}" if flags else "")
    return "\n".join([shebang, *dict.fromkeys(libraries), "return completely(function()", own, "end)"])
