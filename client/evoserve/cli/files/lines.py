"""The line of a job file on which a field stands."""

from collections.abc import Callable

from ruamel.yaml.error import YAMLError
from ruamel.yaml.nodes import MappingNode, Node, SequenceNode

from evoserve.cli.files.yaml_reader import yaml_reader


def line_finder(text: str) -> Callable[[str], int | None]:
    """Maps a JSON Pointer to its line, or to its nearest parent's, in YAML and so in JSON. TOML has none."""
    try:
        root = yaml_reader().compose(text.replace("\t", " "))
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
