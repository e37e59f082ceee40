"""YAML as version 1.2 defines it, which ruamel.yaml needs some help with."""

import re
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import ScalarNode
from ruamel.yaml.resolver import VersionedResolver
from ruamel.yaml.tag import Tag

from evoserve.cli.files.format_error import FormatError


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


def yaml_reader() -> YAML:
    # Only the pure parser follows YAML 1.2, in which `1e-3` is a number and `no` is text.
    yaml = YAML(typ="safe", pure=True)
    yaml.Constructor = _TextKeepingConstructor
    yaml.Resolver = _NumberResolver
    yaml.composer.warn_double_anchors = False
    return yaml


def parse_yaml(text: str) -> object:
    try:
        documents = [document for document in yaml_reader().load_all(text) if document is not None]
    except MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        # The rest of a message about a duplicate key quotes both values, which may be secrets.
        cause = str(error.problem or error.context).partition(" with value ")[0]
        if cause.startswith(r"found character '\t'"):
            cause = "a tab cannot stand here; use spaces"
        raise FormatError(f"not valid YAML: {cause}", line) from None
    except (YAMLError, TypeError, KeyError, AssertionError) as error:
        # ruamel.yaml lets the last three escape for such things as `{{ name }}` or `!!bool maybe`.
        raise FormatError(f"not valid YAML: {str(error).splitlines()[0]}") from None
    if len(documents) != 1:
        raise FormatError(f"holds {len(documents)} YAML documents, but should hold one job")
    return documents[0]
