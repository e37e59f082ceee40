"""The JSON Schema of a job file, for editors."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema
from pydantic_core import core_schema

from evoserve.models.definition import AlgorithmChoice, JobDefinition
from evoserve.models.variables import RealVariable


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def tagged_union_schema(self, schema: core_schema.TaggedUnionSchema) -> JsonSchemaValue:
        """Chooses the member by `type`, so that an editor reports the faults of that one alone."""
        members = {str(tag): self.generate_inner(member) for tag, member in schema["choices"].items()}
        default = RealVariable.model_fields["type"].default
        return _chosen_by("type", members, default if default in members else None)


def _chosen_by(field: str, members: Mapping[str, JsonSchemaValue], default: str | None) -> JsonSchemaValue:
    def is_chosen(tag: str) -> JsonSchemaValue:
        return {"properties": {field: {"const": tag}}} | ({} if tag == default else {"required": [field]})

    return {
        "type": "object",
        "properties": {field: {"enum": list(members)}},
        **({} if default else {"required": [field]}),
        "allOf": [{"if": is_chosen(tag), "then": member} for tag, member in members.items()],
    }


def job_schema(algorithms: Mapping[str, type[BaseModel]] | None = None) -> dict[str, Any]:
    """`algorithms` holds the model of each one's options. Without it, any name and any option pass."""
    algorithms = algorithms or {}
    models: list[type[BaseModel]] = [JobDefinition, *algorithms.values()]
    references, whole = models_json_schema(
        [(model, "validation") for model in models], schema_generator=_Generator
    )
    parts = whole["$defs"]

    def key_of(model: type[BaseModel]) -> str:
        return str(references[model, "validation"]["$ref"]).rpartition("/")[2]

    job = parts.pop(key_of(JobDefinition))
    fields = job["properties"]
    fields["$schema"] = {"type": "string", "description": "Where an editor finds this schema."}
    fields["initial"]["anyOf"].append({"type": "string", "description": "A CSV file, relative to this one."})
    if algorithms:
        options = {name: parts[key_of(model)] for name, model in algorithms.items()}
        members = {
            name: schema | {"properties": {"name": {"const": name}, **schema["properties"]}}
            for name, schema in options.items()
        }
        fields["algorithm"]["anyOf"] = [
            {"enum": list(algorithms)},
            _chosen_by("name", members, AlgorithmChoice().name),
        ]
    return {"$schema": _Generator.schema_dialect, **job, "title": "Evoserve job", "$defs": parts}
