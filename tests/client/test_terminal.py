import io
import itertools
import json

import pytest
from rich.console import Console

from evoserve.cli.reports import print_evaluations, print_front, print_job, print_jobs
from evoserve.display.progress import progress_display
from evoserve.display.terminal import print_json, tell
from evoserve.models import Evaluation, Front, Job
from tests.client.samples import job_document

MARKUP = "[bold]=1+1[/x]<b>x</b>:smile:"
AWKWARD = MARKUP + "\x1b]0;title\x07\r\x9b\u202e"
ESCAPED = MARKUP + r"\x1b]0;title\x07\r\x9b\u202e"


def job(**changes):
    return Job.model_validate(job_document(**changes))


def show_progress(states, console, **options):
    with progress_display(console, **options) as show:
        for state in states:
            show(state)


def design(**changes):
    return {"variables": {"x": 1.0}, "outputs": {"cost": 2.0}, "feasible": True, "violation": 0.0, **changes}


@pytest.mark.parametrize("terminal", ["0", "1"])
@pytest.mark.parametrize(
    "show",
    [
        lambda text: print_job(job(name=text)),
        lambda text: print_job(job(best=design(variables={"steel": text}))),
        lambda text: print_job(job(best=design(outputs={text: 1}))),
        lambda text: print_jobs([job(name=text)]),
        lambda text: print_front(Front(points=[design(variables={text: 1})])),
        lambda text: print_front(Front(points=[design(variables={"steel": [text]})])),
        lambda text: print_evaluations([Evaluation(number=0, **design(error=text))], more=False),
        lambda text: print_evaluations(
            [Evaluation(number=0, **design(variables={"steel": text}))], more=False
        ),
        tell,
    ],
)
def test_a_users_text_is_neither_markup_nor_a_terminal_command(capsys, monkeypatch, show, terminal):
    monkeypatch.setenv("TTY_COMPATIBLE", terminal)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "200")
    show(AWKWARD)
    assert ESCAPED in "".join(capsys.readouterr())


def test_json_holds_the_exact_text_and_no_control_character(capsys):
    print_json({"name": AWKWARD})
    printed = capsys.readouterr().out
    assert json.loads(printed) == {"name": AWKWARD}
    assert printed.replace("\n", "").isprintable()


def test_the_best_design_is_printed_exactly_and_unfolded(capsys):
    vector = [1 / 3] * 50
    print_job(job(best=design(variables={"x": vector})))
    printed = capsys.readouterr().out
    assert str(vector) in printed
    assert " \n" not in printed


def test_an_infeasible_answer_says_so(capsys):
    print_job(job(best=design(feasible=False, violation=0.25)))
    assert (
        "No feasible design was found. The nearest misses the constraints by 0.25" in capsys.readouterr().out
    )


def test_a_log_gets_occasional_lines_and_every_change_of_situation():
    log = io.StringIO()
    states = [job(evaluations=count) for count in range(8)]
    states += [job(evaluations=8, waiting="the endpoint is down"), job(evaluations=9, status="succeeded")]
    show_progress(states, Console(file=log, force_terminal=False), clock=itertools.count().__next__)
    assert log.getvalue().splitlines() == [
        "running 0%, 0 evaluations",
        "running 0%, 5 evaluations",
        "running 0%, 8 evaluations, waiting: the endpoint is down",
        "succeeded 0%, 9 evaluations",
    ]


def test_a_terminal_gets_a_bar():
    screen = io.StringIO()
    statistics = {"generation": 1, "evaluations": 1200, "best": 0.5}
    state = job(evaluations=1200, progress=0.5, statistics=statistics, waiting=AWKWARD)
    show_progress([state], Console(file=screen, force_terminal=True, width=200, _environ={"TERM": "xterm"}))
    assert f"running 50%, 1,200 evaluations, best 0.5, waiting: {ESCAPED}" in screen.getvalue()
    assert "━" * 30 in screen.getvalue()


def test_a_notebook_gets_one_line_that_covers_the_one_before():
    cell = io.StringIO()
    states = [job(progress=0.5, waiting="for a worker"), job(progress=1, status="succeeded")]
    show_progress(states, Console(file=cell, force_jupyter=True))
    _, first, last = cell.getvalue().removesuffix("\n").split("\r")
    assert first == "█" * 10 + "░" * 10 + " running 50%, 0 evaluations, waiting: for a worker"
    assert last == ("█" * 20 + " succeeded 100%, 0 evaluations").ljust(len(first))
