"""JSON, YAML and TOML, read so that the same job means the same in each."""

import json
import re
import tomllib
from collections.abc import Callable
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode
from ruamel.yaml.resolver import VersionedResolver
from ruamel.yaml.tag import Tag

from evoserve.cli.format_error import FormatError
from evoserve.cli.tsplib import is_tsplib, parse_tsplib

_FIRST_STATEMENT = re.compile(r"^[ \t]*([^#\s].*)", re.MULTILINE)
_TOML_STATEMENT = re.compile(r"""\[+ *[A-Za-z_]|[\w."'-]+\s*=""")

# Slips that parsers report in words that do not help, often a line late.
_SLIPS = {
    re.compile("[\u00a0\u2007\u202f]"): "a no-break space",
    re.compile("[\u2018\u2019\u201c\u201d]"): "a typographic quote",
    re.compile(r"^\s*```"): "a Markdown fence",
    re.compile(r"^\s*//"): "a // comment",
}


def parse(text: str, suffix: str) -> object:
    """The suffix gives the format. If it is none of the usual ones, the content does."""
    if not (statement := _FIRST_STATEMENT.search(text)):
        raise FormatError("is empty")
    parser = _PARSERS.get(suffix.lower()) or (
        parse_tsplib if is_tsplib(text) else _guess_parser(statement[1])
    )
    try:
        return parser(text)
    except FormatError as error:
        raise FormatError(f"{error}{_slip_near(text, error.line)}", error.line) from None
    except RecursionError:
        raise FormatError("is nested too deeply") from None
    except ValueError as error:
        raise FormatError(str(error)) from None


def _slip_near(text: str, line: int | None) -> str:
    for number, content in enumerate(text.split("\n"), start=1):
        if line in (number, number + 1):
            for pattern, slip in _SLIPS.items():
                if pattern.search(content):
                    return f"; line {number} has {slip}"
    return ""


def _guess_parser(statement: str) -> Callable[[str], object]:
    if re.match(r'\{\s*("|$)', statement):
        return _parse_json
    return _parse_toml if _TOML_STATEMENT.match(statement) else _parse_yaml


def _parse_json(text: str) -> object:
    try:
        return json.loads(text, object_pairs_hook=_without_duplicates)
    except json.JSONDecodeError as error:
        trailing_comma = text[: error.pos].rstrip().endswith(",") and text.startswith(("]", "}"), error.pos)
        cause = "no comma may come before this bracket" if trailing_comma else error.msg
        raise FormatError(f"not valid JSON: {cause} (column {error.colno})", error.lineno) from None


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            raise FormatError(f'found duplicate key "{key}"')
        fields[key] = value
    return fields


def _parse_toml(text: str) -> object:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"at line (\d+)", str(error))
        raise FormatError(f"not valid TOML: {error}", int(line[1]) if line else None) from None


class _TextKeepingConstructor(SafeConstructor):
    """Leaves dates and a lone `=` as they were written. YAML 1.2 has no such types, but ruamel.yaml does."""


for _tag in ("timestamp", "value"):
    _TextKeepingConstructor.add_constructor(f"tag:yaml.org,2002:{_tag}", SafeConstructor.construct_yaml_str)


class _NumberResolver(VersionedResolver):
    """Reads `.5e3` as the number that it is in YAML 1.2. ruamel.yaml wants a sign in its exponent."""

    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        if kind is ScalarNode and implicit[0] and re.fullmatch(r"[-+]?\.[0-9]+[eE][0-9]+", value):
            return Tag(suffix="tag:yaml.org,2002:float")
        return super().resolve(kind, value, implicit)


def _yaml() -> YAML:
    # Only the pure parser follows YAML 1.2, in which `1e-3` is a number and `no` is text.
    yaml = YAML(typ="safe", pure=True)
    yaml.Constructor = _TextKeepingConstructor
    yaml.Resolver = _NumberResolver
    yaml.composer.warn_double_anchors = False
    return yaml


def _parse_yaml(text: str) -> object:
    try:
        documents = [document for document in _yaml().load_all(text) if document is not None]
    except MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        # The rest of a message about a duplicate key quotes both values, which may be secrets.
        cause = str(error.problem or error.context).partition(" with value ")[0]
        raise FormatError(f"not valid YAML: {cause}", line) from None
    except (YAMLError, TypeError, KeyError, AssertionError) as error:
        # ruamel.yaml lets the last three escape for such things as `{{ name }}` or `!!bool maybe`.
        raise FormatError(f"not valid YAML: {str(error).splitlines()[0]}") from None
    if len(documents) != 1:
        raise FormatError(f"holds {len(documents)} YAML documents, but should hold one job")
    return documents[0]


_PARSERS: dict[str, Callable[[str], object]] = {
    ".atsp": parse_tsplib,
    ".json": _parse_json,
    ".toml": _parse_toml,
    ".tsp": parse_tsplib,
    ".yaml": _parse_yaml,
    ".yml": _parse_yaml,
}


def line_finder(text: str) -> Callable[[str], int | None]:
    """Maps a JSON Pointer to its line, or to its nearest parent's, in YAML and so in JSON. TOML has none."""
    try:
        root = _yaml().compose(text.replace("\t", " "))
    except (YAMLError, RecursionError):
        root = None

    def line_of(pointer: str) -> int | None:
        node, line = root, None
        for part in pointer.split("/")[1:]:
            if not (child := _children(node).get(part.replace("~1", "/").replace("~0", "~"))):
                break
            label, node = child
            line = label.start_mark.line + 1
        return line

    return line_of


def _children(node: Node | None) -> dict[str, tuple[Node, Node]]:
    """By key or index: the node at which each child starts, and its value."""
    if isinstance(node, MappingNode):
        return {str(key.value): (key, value) for key, value in node.value}
    if isinstance(node, SequenceNode):
        return {str(index): (item, item) for index, item in enumerate(node.value)}
    return {}
