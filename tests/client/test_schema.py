import json

import pytest
from jsonschema import Draft202012Validator

from evoserve import Client
from evoserve.cli.files.formats import parse
from evoserve.models.schema import job_schema
from tests.client.samples import EXAMPLES, ROOT, parabola

JOB_FILES = sorted(path for path in EXAMPLES.rglob("*") if path.suffix in (".json", ".yaml", ".toml"))


@pytest.fixture(scope="module")
def served(server):
    with Client(server.url) as client:
        return Draft202012Validator(client.schema())


@pytest.fixture(scope="module")
def schemas(served):
    return [Draft202012Validator(job_schema()), served]


def faults(schema, job):
    return [error.message for error in schema.iter_errors(job)]


def test_the_committed_schema_is_current(evoserve):
    advice = "run: scripts/evoserve schema --url= > docs/job.schema.json"
    assert evoserve("schema", "--url=").stdout == (ROOT / "docs" / "job.schema.json").read_text(), advice


def test_the_schemas_are_valid_and_the_command_prints_the_servers(evoserve, server, schemas, served):
    for schema in schemas:
        Draft202012Validator.check_schema(schema.schema)
    assert json.loads(evoserve("schema", "--url", server.url).stdout) == served.schema


@pytest.mark.parametrize("path", JOB_FILES, ids=lambda path: str(path.relative_to(EXAMPLES)))
def test_every_example_passes(schemas, path):
    for schema in schemas:
        assert faults(schema, parse(path.read_text(), path.suffix)) == []


@pytest.mark.parametrize(
    "change",
    [
        {"objectives": ["cost", {"name": "life", "goal": "maximize"}]},
        {"constraints": ["x <= 1", {"expression": "x >= 0"}]},
        {"algorithm": "ga"},
        {"algorithm": {"population_size": 20}},
        {"variables": [{"name": "x", "low": 0, "high": 1}, {"name": "on", "type": "boolean"}]},
        {"evaluator": {"type": "external", "version": 3}},
        {"stop": {"max_evaluations": 1e4}},
        {"initial": "runs.csv"},
        {"initial": {"job": "earlier"}},
        {"$schema": "./job.schema.json"},
    ],
)
def test_short_forms_pass(schemas, change):
    for schema in schemas:
        assert faults(schema, parabola(**change)) == []


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"sede": 1}, "sede"),
        ({"stop": {"max_evals": 5}}, "max_evals"),
        ({"variables": [{"name": "x", "low": 0, "high": 1, "stpe": 0.5}]}, "stpe"),
        ({"variables": [{"name": "x", "type": "int", "low": 0, "high": 1}]}, "int"),
        ({"variables": [{"name": "steel", "values": ["A36"]}]}, "values"),
        ({"objectives": [{"name": "cost", "gaol": "maximize"}]}, "gaol"),
        ({"evaluator": {"name": "zdt1"}}, "type"),
        ({"evaluator": {"type": "external", "retries": -1}}, "-1"),
        ({"parallelism": 100_001}, "100001"),
    ],
)
def test_a_mistake_is_refused(schemas, change, named):
    for schema in schemas:
        [fault] = faults(schema, parabola(**change))
        assert named in fault


def test_the_servers_schema_knows_each_algorithm_and_its_options(server, served):
    with Client(server.url) as client:
        algorithms = client.algorithms()
    for algorithm in algorithms:
        fields = algorithm.options["properties"]
        defaults = {name: field["default"] for name, field in fields.items() if "default" in field}
        assert faults(served, parabola(algorithm={"name": algorithm.name, **defaults})) == []
        assert faults(served, parabola(algorithm={"name": algorithm.name, "population_sise": 20}))
    assert faults(served, parabola(algorithm="gaa"))
    assert faults(served, parabola(algorithm={"name": "ga", "population_size": 0}))


def test_a_job_file_may_name_its_schema(evoserve, job_file, server):
    path = job_file({"$schema": "./job.schema.json", **parabola()})
    assert evoserve("validate", path, "--url", server.url).returncode == 0
