from collections import Counter

import numpy as np
import pytest

from benchmarks.quality import running
from benchmarks.quality.case import Box, Function, Goal
from benchmarks.quality.methods import PEERS
from benchmarks.quality.methods.ours import run_job
from benchmarks.quality.planning import runs_of
from benchmarks.quality.problems import classics
from benchmarks.quality.records import Record, Records, Run
from benchmarks.quality.suites import SUITES
from benchmarks.quality.trial import FinishedError, Trial
from benchmarks.quality.verdicts import RULES


def echo(budget, targets=(10, 1, 0.1), width=1, **shape):
    """A trial whose outputs are the design itself, with an optimum of 5."""
    box = Box(np.full(width, -50.0), np.full(width, 50.0), **shape)
    return Trial(Function(box, lambda designs: designs, Goal(5.0, np.array(targets))), budget)


def test_a_target_is_booked_to_the_evaluation_that_first_reached_it():
    trial = echo(10)
    trial.evaluate(np.array([[40.0], [np.nan], [15.0], [30.0]]))
    assert trial.cost([5.5]) == 5.5
    assert (trial.hits, trial.error) == ([3, 5], 0.5)
    with pytest.raises(FinishedError):
        trial.cost([5.0])
    assert trial.hits == [3, 5, 6]


def test_the_part_of_a_batch_beyond_the_budget_counts_for_nothing():
    trial = echo(2)
    with pytest.raises(FinishedError):
        trial.evaluate(np.array([[40.0], [14.0], [5.0]]))
    assert (trial.evaluations, trial.hits) == (2, [2])


def test_only_feasible_designs_reach_targets():
    trial = echo(10, width=3, inequalities=1, equalities=1)
    trial.evaluate(np.array([[5, 1e-12, 0], [5, 0, -2e-4], [5, np.nan, 0], [6, 0, -1e-4]]))
    assert trial.hits == [4, 4]


def test_no_method_gains_by_leaving_the_box_or_the_whole_numbers():
    assert echo(10, width=2, integers=1).evaluate(np.array([[20.4, 99.0]])).tolist() == [[20, 50]]


@pytest.mark.parametrize("paid", [False, True])
def test_a_job_gets_the_integers_and_constraints_and_hands_in_its_front(paid):
    seen = []

    def outputs(designs):
        seen.extend(designs.tolist())
        return np.column_stack((designs[:, 1], designs[:, 0] - designs[:, 1], 0.5 - designs[:, 1]))

    trial = Trial(Function(Box(np.zeros(2), np.array([3.0, 1.0]), 1, 2, 1), outputs), 400)
    run_job(trial, 1, algorithm={"name": "nsga2"}, paid=paid)
    assert len(seen) == trial.evaluations == 400
    front = trial.answers["front"]
    assert 10 < len(front) <= 100
    assert front[:, 0].min() >= 0.5
    assert front.sum(axis=1) == pytest.approx(0)


def test_a_built_in_problem_stops_at_its_target():
    record = running.perform(Run("control", "hybrid", "case1", 1, 40_000, False))
    assert record.failure is None
    assert record.hits[0] <= record.evaluations < 20_000
    assert record.error <= 1e-6


def test_a_run_that_breaks_off_says_why():
    record = running.perform(Run("held-classics", "nonesuch", "levy", 1, 10, False))
    assert "nonesuch" in record.failure
    assert record.hits == [None] * 51


@pytest.mark.parametrize("name", classics.NAMES)
def test_a_classic_is_least_at_a_place_that_moves_with_the_seed(name):
    case = classics.shifted(name, 1)
    best = classics.off_centre(case.box, name, 1)
    assert ((np.abs(best) >= 1) & (np.abs(best) <= 4)).all()
    assert case.outputs(best[None]) == pytest.approx(0, abs=1e-12)
    steps = np.random.default_rng(0).normal(size=(3000, len(best))) * np.geomspace(1e-5, 3, 3000)[:, None]
    assert (case.outputs(best + steps) > 0).all()
    assert classics.shifted(name, 2).outputs(best[None]) > 1e-3


def test_every_suite_has_known_peers_and_a_rule_unless_it_is_held_out():
    for name, suite in SUITES.items():
        assert {*suite.peers, *suite.left_out} <= PEERS.keys()
        assert (name in RULES) != suite.held_out


def test_only_small_budgets_are_paid_unless_that_is_forced():
    def paid(suite, forced):
        return {run.method for run in runs_of(suite, paid=forced) if run.paid}

    assert paid("bbob-10", False) == set()
    assert paid("bbob-10", True) == paid("bbob-20-small", False) == {"auto"}


def test_a_named_peer_runs_only_where_it_belongs():
    runs = runs_of("bbob-3", ["de", "pymoo-ga", "pymoo-sms"], ["f2", "zdt1"], 1)
    assert [run[1:4] for run in runs] == [("de", "f2", 1), ("pymoo-ga", "f2", 1)]


def test_slow_peers_run_in_full_only_when_thorough():
    def counts(**how):
        runs = Counter(run.method for run in runs_of("bbob-20-small", problems=["f1"], **how))
        return runs["auto"], runs["cma-lq"], runs["optuna-tpe"]

    assert counts() == (3, 1, 0)
    assert counts(thorough=True) == (3, 3, 3)


def test_records_survive_a_line_that_was_cut_short(tmp_path):
    path = tmp_path / "records.jsonl"
    first, second = (Record(run=run, hits=[3, None]) for run in runs_of("transport", seeds=2))
    Records(path).add(first)
    path.write_text(path.read_text() + second.model_dump_json()[:30])
    assert list(Records(path).values()) == [first]
    Records(path).add(second)
    assert Records(path) == {first.run: first, second.run: second}


@pytest.mark.parametrize("text", ["notes\n", "notes"])
def test_a_file_of_something_else_is_refused_and_left_whole(tmp_path, text):
    (path := tmp_path / "notes.txt").write_text(text)
    with pytest.raises(ValueError, match="not the record of a run"):
        Records(path)
    assert path.read_text() == text
