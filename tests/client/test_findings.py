"""Progress, data frames, plots, and the commands that show a job or the server."""

import asyncio
import csv
import io
import json

import pytest
from matplotlib.figure import Figure

from evoserve import AsyncClient, Client, ExpressionEvaluator, JobDefinition, RealVariable, __version__
from evoserve.errors import JobFailedError
from tests.client.samples import failing, parabola, trade_off

CHOICES = ["=1+1", "<b>x</b>", "[bold]", "007"]
NOT_MATHEMATICS = r"$\nonsense$"


@pytest.fixture(scope="module")
def client(server):
    with Client(server.url) as client:
        yield client


@pytest.fixture(scope="module")
def bowl(client):
    definition = parabola(
        name=NOT_MATHEMATICS,
        variables=[
            {"name": "x", "low": -5, "high": 5, "size": 2},
            {"name": "steel", "type": "choice", "values": CHOICES},
        ],
        evaluator={"type": "expression", "outputs": {"cost": "100 * (x[1] - 2)^2 + x[0]^2"}},
        constraints=["x[0] <= 4"],
    )
    job = client.submit(definition)
    job.result()
    return job


@pytest.fixture(scope="module")
def pareto(client):
    job = client.submit(trade_off())
    job.result()
    return job


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture
def command(evoserve, server):
    return lambda *arguments: evoserve(*arguments, "--url", server.url)


def test_progress_goes_to_standard_error_as_plain_lines_and_only_if_asked(client, capsys):
    job = client.submit(
        JobDefinition(
            variables=[RealVariable(name="x", low=0, high=1)],
            evaluator=ExpressionEvaluator(outputs={"cost": "x"}),
        )
    )
    ended = job.result(progress=True)
    out, err = capsys.readouterr()
    assert out == ""
    assert err.splitlines()[-1].startswith(f"succeeded 100%, {ended.evaluations:,} evaluations")
    assert err.replace("\n", "").isprintable()
    job.result()
    assert capsys.readouterr() == ("", "")


def test_a_failed_job_gives_the_cursor_back(client, capsys, monkeypatch):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    with pytest.raises(JobFailedError):
        client.submit(failing()).result(progress=True)
    screen = capsys.readouterr().err
    assert "failed" in screen
    assert screen.endswith("\x1b[?25h")


def test_minimize_shows_progress_to_its_end(client, capsys):
    client.minimize(lambda x: x[0] ** 2, [(-1, 1)], max_evaluations=20, workers=4, progress=True)
    assert capsys.readouterr().err.splitlines()[-1].startswith("succeeded 100%, 20 evaluations")


@pytest.mark.parametrize("table", ["evaluations", "front", "history"])
def test_a_data_frame_has_the_rows_and_columns_of_the_csv(bowl, table):
    header, *rows = csv.reader(io.StringIO(bowl.csv(table)))
    frame = bowl.to_dataframe(table)
    assert (list(frame.columns), len(frame)) == (header, len(rows))


def test_a_data_frame_keeps_text_and_numbers_as_they_are(bowl):
    frame = bowl.to_dataframe()
    assert set(frame["steel"]) == set(CHOICES)
    assert frame.query("feasible")["cost"].min() == bowl.get().best.outputs["cost"]
    assert bowl.to_dataframe("history")["hypervolume"].dtype == float


def test_the_asynchronous_client_gives_the_same_frame(server, pareto):
    async def read():
        async with AsyncClient(server.url) as client:
            job = client.job(pareto.id)
            await job.result(progress=True)
            return await job.to_dataframe()

    assert asyncio.run(read()).equals(pareto.to_dataframe())


def test_convergence_ends_at_the_best_value_and_a_name_stays_text(bowl, ax):
    best, _mean = bowl.plot_convergence(log=True, ax=ax).lines
    assert best.get_ydata()[-1] == bowl.get().best.outputs["cost"]
    assert (ax.get_title(), ax.get_yscale()) == (NOT_MATHEMATICS, "log")
    ax.figure.draw_without_rendering()


def test_a_fronts_convergence_is_its_hypervolume(pareto, ax):
    [line] = pareto.plot_convergence(ax=ax).lines
    assert line.get_ydata()[-1] == pareto.history()[-1].hypervolume


def test_the_front_is_drawn_in_the_chosen_objectives_with_its_knee(pareto, ax):
    points, knee = pareto.plot_front(x="f2", ax=ax).collections
    expected = [
        [result.outputs["f2"], result.outputs["f1"]] for result in [pareto.get().best, *pareto.front().points]
    ]
    assert knee.get_offsets().tolist() + points.get_offsets().tolist() == expected


def test_the_variable_that_matters_most_has_the_first_bar(bowl, ax):
    bowl.plot_importance(ax=ax)
    assert ax.get_yticklabels()[0].get_text() == "x[1]"
    assert [bar.get_width() for bar in ax.patches] == list(bowl.insights().importances[0].shares.values())


def test_a_wrong_table_or_objective_is_explained(bowl):
    with pytest.raises(ValueError, match="did you mean 'history'"):
        bowl.to_dataframe("histroy")
    with pytest.raises(ValueError, match="did you mean 'cost'"):
        bowl.plot_importance("cots")
    with pytest.raises(ValueError, match="has one objective"):
        bowl.plot_front()


def test_history_as_a_table_json_and_csv(command, bowl):
    rows = json.loads(command("history", bowl.id, "--json").stdout)
    assert rows[-1]["evaluations"] == bowl.get().evaluations
    assert len(command("history", bowl.id).stdout.splitlines()) == len(rows) + 1
    assert command("history", bowl.id, "--csv").stdout == bowl.csv("history")
    assert command("history", bowl.id, "--csv", "--json").returncode == 2


def test_evaluations_keep_choices_as_text_and_say_when_they_are_cut(command, bowl):
    table = command("evaluations", bowl.id).stdout
    assert all(f"steel={choice}" in table for choice in CHOICES)
    assert "There are more" in table
    assert "There are more" not in command("evaluations", bowl.id, "--limit", 10**6).stdout
    assert len(json.loads(command("evaluations", bowl.id, "--json").stdout)) == len(list(bowl.evaluations()))
    assert ",'=1+1," in command("evaluations", bowl.id, "--csv").stdout


def test_insights_name_variables_and_constraints(command, bowl):
    printed = command("insights", bowl.id).stdout
    assert "x[1]" in printed
    assert "x[0] <= 4" in printed
    assert json.loads(command("insights", bowl.id, "--json").stdout)["margins"][0]["satisfied"]
    assert command("insights", "missing").returncode == 4


def test_the_status_names_the_workers(command, client):
    assert client.status().workers[0].name in command("status").stdout
    assert json.loads(command("status", "--json").stdout)["version"] == __version__


@pytest.mark.parametrize(
    ("kind", "name", "field"), [("algorithms", "nsga2", "population_size"), ("plugins", "zdt1", "param")]
)
def test_the_catalog_is_listed_and_described(command, kind, name, field):
    assert name in command(kind).stdout
    assert name in [entry["name"] for entry in json.loads(command(kind, "--json").stdout)]
    assert field in command(kind, name).stdout
    misspelt = command(kind, name + "x")
    assert (misspelt.returncode, f"did you mean '{name}'" in misspelt.stderr) == (2, True)
