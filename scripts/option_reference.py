"""Prints the option reference: `.venv/bin/python scripts/option_reference.py > docs/options.md`."""

import inspect
import json
from collections.abc import Iterator
from typing import Any

from evoserve_engine.algorithms import ALGORITHMS

Schema = dict[str, Any]

_INTRODUCTION = """# Algorithm options

Generated from the schemas by `scripts/option_reference.py`; `GET /v1/algorithms` serves the same. An option
without a default here gets one from the job, which `evoserve validate` shows. A [part](#parts) is given by
its name, or as an object with `type` and its settings. For which to take, see [algorithms](algorithms.md)."""
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_NO_REAL_BOUND = 10**9


def _alternatives(schema: Schema) -> Iterator[Schema]:
    for member in schema.get("anyOf") or schema.get("oneOf") or ():
        yield from _alternatives(member)
    if not schema.keys() & {"anyOf", "oneOf"}:
        yield schema


def _values(schema: Schema, parts: dict[str, Schema]) -> str:
    names: dict[str, str] = {}
    for option in _alternatives(schema):
        if "$ref" in option:
            title = option["$ref"].rpartition("/")[2]
            name = parts[title]["properties"].get("type", {}).get("const", "object")
            names[name] = f"[`{name}`](#{title.lower()})"
        elif "enum" in option or "const" in option:
            names |= {name: f"`{name}`" for name in option.get("enum") or [option["const"]]}
        elif (kind := option.get("type", "null")) != "null":
            limits = (
                f"{sign} {option[key]:,.10g}"
                for key, sign in _BOUNDS.items()
                if abs(option.get(key, 1e99)) < _NO_REAL_BOUND
            )
            names[kind] = " ".join([{"array": "a list", "object": "an object"}.get(kind, kind), *limits])
    return ", ".join(names.values())


def _table(fields: Schema, parts: dict[str, Schema]) -> Iterator[str]:
    if fields:
        yield "\n| Option | Values | Default | Meaning |\n| --- | --- | --- | --- |"
    for name, field in fields.items():
        default = field.get("default")
        default = default["type"] if isinstance(default, dict) and "type" in default else default
        shown = "" if default is None else f"`{default if isinstance(default, str) else json.dumps(default)}`"
        meaning = " ".join(field.get("description", "").split()).replace("|", "\\|")
        yield f"| `{name}` | {_values(field, parts)} | {shown} | {meaning} |"


def reference() -> Iterator[str]:
    yield _INTRODUCTION
    parts: dict[str, Schema] = {}
    described: dict[str, str] = {}
    for name, kind in ALGORITHMS.items():
        schema = kind.options_type.model_json_schema()
        parts |= schema.get("$defs", {})
        yield f"\n## {name}\n\n{inspect.getdoc(kind)}"
        own: Schema = {}
        shared: dict[str, list[str]] = {}
        for option, field in schema["properties"].items():
            if (first := described.setdefault(json.dumps([option, field]), name)) == name:
                own[option] = field
            else:
                shared.setdefault(first, []).append(f"`{option}`")
        for first, options in shared.items():
            yield f"\nAs in [{first}](#{first}): {', '.join(options)}."
        yield from _table(own, parts)
    yield "\n## Parts"
    for title, part in sorted(parts.items()):
        yield f"\n### {title}\n\n{part.get('description', '')}"
        yield from _table(
            {name: field for name, field in part["properties"].items() if name != "type"}, parts
        )


if __name__ == "__main__":
    print("\n".join(reference()))
