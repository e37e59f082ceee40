"""The pages on algorithms keep up with the algorithms."""

import pytest

from evoserve_engine.algorithms import ALGORITHMS
from scripts.option_reference import reference
from tests.stack import ROOT


def test_the_committed_reference_is_current():
    advice = "run: .venv/bin/python scripts/option_reference.py > docs/options.md"
    assert (ROOT / "docs" / "options.md").read_text() == "\n".join(reference()) + "\n", advice


@pytest.mark.parametrize("name", ALGORITHMS)
def test_every_algorithm_has_its_place_in_the_guide_and_every_option_a_meaning(name):
    assert f"`{name}`" in (ROOT / "docs" / "algorithms.md").read_text()
    options = ALGORITHMS[name].options_type.model_json_schema()["properties"]
    assert [option for option, field in options.items() if not field.get("description")] == []
