"""Does what a page tells its reader to do, and checks the output that the page shows."""

import re
import subprocess
import sys
from pathlib import Path

from tests.docs.pages import blocks
from tests.stack import environment
from tests.tiers import needs_a_server

DOCUMENTED_URL = "http://127.0.0.1:8000"
# The tests are installed and running already, and bring their own server.
_DONE_ALREADY = re.compile(
    r"^(pip install |\. \.venv/|scripts/test|(scripts/)?evoserve serve).*", re.MULTILINE
)
_INTERPRETERS = {"sh": ["sh", "-ec"], "python": [sys.executable, "-c"]}
_NUMBER = r"(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)"
_TOKENS = re.compile(r"(\.\.\.|\s+|(?<![\w.])-?\d+\.\d+(?![\w.]))")


def matches(shown, printed):
    """`...` stands for any text, and a decimal may be off by one in the last digit that is shown."""
    pattern, decimals = "", []
    for position, token in enumerate(_TOKENS.split(shown.strip())):
        if position % 2 == 0:
            pattern += re.escape(token)
        elif token == "...":
            pattern += ".*?"
        elif token.isspace():
            pattern += r"\s*" if pattern.endswith(".*?") else r"\s+"
        else:
            pattern += _NUMBER
            decimals.append(token)
    found = re.fullmatch(pattern, printed.strip(), re.DOTALL)
    return bool(found) and all(
        abs(float(number) - float(decimal)) < 1.001 * 10 ** -len(decimal.partition(".")[2])
        for number, decimal in zip(found.groups(), decimals, strict=True)
    )


def follow(page, folder, server=None):
    """Saves the titled blocks, runs those of shell and Python, and returns how many outputs it checked.

    A `text` block shows what the block before it prints. Without a server, `run` starts its own.
    """
    needs_a_server()
    settings = environment(data_dir=folder / "data", workers=1, **{"url": server.url} if server else {})
    settings |= {"PATH": f"{Path(sys.executable).parent}:{settings['PATH']}", "no_proxy": "127.0.0.1"}
    printed, checked = "", 0
    for block in blocks(page):
        text = block.text.replace(DOCUMENTED_URL, server.url) if server else block.text
        if block.file_name:
            (folder / block.file_name).write_text(text)
        elif block.language in _INTERPRETERS:
            code = _DONE_ALREADY.sub("", text).replace("scripts/evoserve", "evoserve")
            command = [*_INTERPRETERS[block.language], code]
            done = subprocess.run(command, cwd=folder, env=settings, capture_output=True, text=True)
            assert done.returncode == 0, f"{code}\nfailed with\n{done.stderr}"
            printed = done.stdout
        elif block.language == "text":
            assert matches(text, printed), f"the page shows\n{text}\nbut the reader sees\n{printed}"
            checked += 1
    return checked
