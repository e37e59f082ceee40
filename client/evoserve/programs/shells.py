"""Finds the text that a shell would run, so that no design's text gets into it."""

import re
from collections.abc import Iterator, Sequence
from itertools import dropwhile
from pathlib import Path

from evoserve.programs.placeholders import Values, first_text
from evoserve.programs.setup import SetupError

_SHELL = r"(?:ba|da|a|z|k|mk|c|tc|fi)?sh"
_RUNS_ITS_ARGUMENT = re.compile(r"-[a-zA-Z]*c[a-zA-Z]*|--command")
_TAKES_A_VALUE = re.compile(r"[-+][a-zA-Z]*[oO]|--rcfile|--init-file")


def inline_scripts(command: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Each shell in the command that is given its script as an argument, with that script."""
    # Every position counts, because the shell may come after `env`, `nice` or `mpirun`.
    for position, word in enumerate(command):
        if re.fullmatch(_SHELL, shell := Path(word).name):
            yield from ((shell, script) for script in _script(command[position + 1 :]))


def check_command(command: Sequence[str], samples: Sequence[Values]) -> None:
    for shell, script in inline_scripts(command):
        if found := first_text(script, samples):
            raise SetupError(
                f"{found} is text, which the shell would run as code. "
                f"Pass it as an argument: {shell} -c '... \"$1\" ...' {shell} '{found}'"
            )
    remote = dropwhile(lambda word: Path(word).name != "ssh", command)
    if found := first_text(" ".join(remote), samples):
        raise SetupError(
            f"{found} is text, which the shell behind ssh would run as code. "
            "Have the remote program read the design from standard input"
        )


def check_template(path: Path, text: str, samples: Sequence[Values]) -> None:
    is_script = re.fullmatch(rf"\.{_SHELL}", path.suffix) or re.match(rf"#!.*[/ ]{_SHELL}\b", text)
    if is_script and (found := first_text(text, samples)):
        raise SetupError(
            f"{path}: {found} is text, which the shell would run as code. "
            f"Write \"$1\" in the script, and pass '{found}' as its argument"
        )


def _script(arguments: Sequence[str]) -> Iterator[str]:
    """The shell's first operand, if an option before it says that it is a script."""
    inline = False
    words = iter(arguments)
    for word in words:
        if not word.startswith(("-", "+")):
            if inline:
                yield word
            return
        inline = inline or bool(_RUNS_ITS_ARGUMENT.fullmatch(word))
        if _TAKES_A_VALUE.fullmatch(word):
            next(words, None)
