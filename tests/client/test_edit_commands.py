import json
import subprocess

import pytest

from evoserve import Client
from tests.client.samples import parabola
from tests.service.editing import bowl, study
from tests.stack import EVOSERVE, launched

GIVEN = {"variables": {"x": 1, "y": 1}, "outputs": {"cost": 500, "mass": 2}}
MIXED = [
    {"name": "x", "low": 0, "high": 10, "size": 2},
    {"name": "ribs", "type": "integer", "low": 1, "high": 5},
    {"name": "steel", "type": "choice", "values": ["A36", "A572"]},
]


@pytest.fixture(autouse=True)
def client(_own_settings, server, monkeypatch):
    monkeypatch.setenv("EVOSERVE_URL", server.url)
    with Client() as client:
        yield client


def solved(client, simulate=bowl, **fields):
    job = client.submit(study(6, **fields))
    job.evaluate(simulate)
    return job


@pytest.fixture(scope="module")
def untouched(server):
    """For edits that are refused."""
    with Client(server.url) as client:
        job = solved(client, lambda design: bowl(design) | {"trace": [1, 2]})
        yield job
        assert job.changes() == []


def test_a_correction_keeps_the_other_outputs_and_shows_the_new_best(evoserve, client):
    job = solved(client, lambda design: bowl(design) | {"trace": [1, 2], "mesh": "fine"})
    before = job.evaluation(3).outputs
    done = evoserve("correct", job.id, 3, "cost=72.5", "trace[1]=-5", "mesh=coarse", "--note", "a slip")
    assert job.evaluation(3).outputs == before | {"cost": 72.5, "trace": [1, -5], "mesh": "coarse"}
    assert ["cost", "72.5"] in map(str.split, done.stdout.splitlines())
    assert "already cost=72.5" in evoserve("correct", job.id, 3, "cost=72.5").stdout
    replaced = evoserve("correct", job.id, 3, "cost=1", "--replace", "--json")
    assert json.loads(replaced.stdout)["outputs"] == {"cost": 1}
    assert "corrected evaluation 3  a slip" in evoserve("changes", job.id).stdout
    assert len(json.loads(evoserve("changes", job.id, "--json").stdout)) == 2


def test_a_given_result_is_named_by_its_negative_number(evoserve, client):
    job = solved(client, initial=[GIVEN | {"variables": {"x": x, "y": 1}} for x in range(12)])
    assert evoserve("correct", job.id, -12, "cost=-3e2").returncode == 0
    assert evoserve("correct", job.id, -1, "--error", "wrong rig").returncode == 0
    assert (job.evaluation(-12).outputs["cost"], job.evaluation(-1).error) == (-300, "wrong rig")
    table = evoserve("evaluations", job.id, "--given").stdout
    assert "outside, given, corrected" in table
    assert "failed, given, corrected" in table
    assert "given" not in evoserve("evaluations", job.id).stdout
    assert "Warning: 1 result lies outside" in evoserve("result", job.id).stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        *(
            ([0, f"mass={text}"], "finite number")
            for text in ["72,5", "1,234", "abc", "7kg", "nan", "1e999", ""]
        ),
        ([0, "mass=1_000"], "finite number"),
        ([0, "mass=[72,5]"], "should be a number"),
        ([0, "mass=true"], "should be a number"),
        ([0, "trace=3"], "should be a list"),
        ([0, "trace[2]=3"], "there is no trace[2]"),
        ([0, "life=72,5"], "for text, write"),
        ([0, "mass=1", "234"], "'234' should be NAME=VALUE"),
        ([0, "cots=1"], "did you mean 'cost'"),
        ([0, "x=1"], "is a variable"),
        ([0, "cost=1", "cost=2"], "given twice"),
        ([0, "cost=1", "--nte", "why"], "no option --nte"),
        ([0, "cost=1", "--error", "both"], "either outputs"),
        (["cost=1"], "no evaluation's number"),
    ],
)
def test_an_unclear_correction_is_refused(evoserve, untouched, words, message):
    done = evoserve("correct", untouched.id, *words)
    assert (done.returncode, message in done.stderr) == (2, True), done.stderr


def test_a_number_without_a_result_changes_nothing(evoserve, untouched):
    assert evoserve("correct", untouched.id, 6, "cost=1").returncode == 4
    assert evoserve("retry", untouched.id, 0, -1).returncode == 4
    assert "No failed evaluation" in evoserve("retry", untouched.id, "--failed").stderr


def test_failed_designs_are_retried_by_a_program(evoserve, client):
    answers = iter([1, None, 2, None, 3, 4])
    job = solved(client, lambda design: next(answers))
    done = evoserve("retry", job.id, 0, "--failed", "--json")
    assert [change["evaluation"] for change in json.loads(done.stdout)] == [0, 1, 3]
    ended = json.loads(evoserve("evaluate", job.id, "--json", "--", "echo", "0.5").stdout)
    assert (ended["failed_evaluations"], ended["best"]["outputs"]) == (0, {"cost": 0.5})


def test_a_typed_design_is_added_with_or_without_outputs(evoserve, client):
    job = client.submit(study(variables=MIXED))
    job.pause()
    done = evoserve("add", job.id, "x=[1, 2.5]", "ribs=3", "steel=a36", "--json")
    assert json.loads(done.stdout)["added"] == [{"x": [1, 2.5], "ribs": 3, "steel": "A36"}]
    assert "Warning: the job is paused" in done.stderr
    known = ["x[0]=1", "x[1]=2", "ribs=2", "steel=S235", "--output", "cost=7", "mass=1.5"]
    assert "the design is kept, but cannot win" in evoserve("add", job.id, *known).stderr
    assert job.evaluation(-1).outputs == {"cost": 7, "mass": 1.5}
    for words, message in [
        (["x=[1,2]", "ribs=1,234", "steel=A36"], "ribs=1,234: should be a finite number"),
        (["x=[1,5,2]", "ribs=1", "steel=A36"], "a list of 2 values"),
        (["x=[1,2]", "rib=1", "steel=A36"], "did you mean 'ribs'"),
        (["x=[1,2]", "ribs=1"], "none for steel"),
        (["x=[1,2]", "ribs=1", "steel=A35"], "error: steel: "),
        (["x=[1,2]", "ribs=9", "steel=A36"], "error: ribs: 9 is outside"),
        (["x=[1,2]", "ribs=1", "steel=A36", "--output", "cost=72,5"], "finite number"),
    ]:
        assert message in evoserve("add", job.id, *words).stderr
    assert len(job.changes()) == 2
    job.cancel()


def test_a_table_is_added_and_the_servers_words_get_their_lines(evoserve, client, tmp_path):
    job, table = solved(client), tmp_path / "runs.csv"
    table.write_text("x;y;cost\n1,5;2;7\n\n12;2;1\n")
    done = evoserve("add", job.id, table)
    assert f"Warning: {table}:4 is kept, but cannot win" in done.stderr
    assert ["x", "1.5"] in map(str.split, done.stdout.splitlines())
    table.write_text("x;y;cost\n1;2;7\n12;2;\n")
    assert evoserve("add", job.id, table).stderr.startswith(f"error: {table}:3: x: 12.0 is outside")


def test_earlier_results_may_be_repeated_or_outside_the_variables(evoserve, client, job_file, tmp_path):
    rows = ["1,1,2,A36,1", "1,1,2,A36,10", "1,1,2,A36,10", "2,2,2,A36,5", "12,1,2,A36,0", "1,1,2,S235,0"]
    (table := tmp_path / "runs.csv").write_text("\n".join(["x[0],x[1],ribs,steel,cost", *rows]))
    done = evoserve("run", job_file(study(2, variables=MIXED)), "--initial", table, "--", "echo", "100")
    assert "line 7 is kept, but cannot win: steel: 'S235' is none of the choices" in done.stderr
    assert "Warning: 2 results lie outside" in done.stdout
    assert ["cost", "5.0"] in map(str.split, done.stdout.splitlines())


@pytest.mark.parametrize("extra", [{}, {"origin": "lab", "outside": 2.5, "source": "b"}])
@pytest.mark.parametrize("given", [["--given"], []])
def test_an_export_reads_back(evoserve, client, job_file, tmp_path, extra, given):
    outside = {"variables": {"x": 12, "y": 1}, "outputs": {"cost": 1} | extra}
    job = solved(client, lambda design: bowl(design) | extra, initial=[outside])
    job.correct(2, {"cost": 50} | extra)
    rows = [
        row.model_dump(include={"variables", "outputs"}) for row in job.evaluations(include_given=bool(given))
    ]
    (table := tmp_path / "runs.csv").write_text(evoserve("evaluations", job.id, "--csv", *given).stdout)
    validated = evoserve("validate", job_file(study()), "--initial", table, "--json")
    assert json.loads(validated.stdout)["initial"] == rows
    other = solved(client)
    numbers = json.loads(evoserve("add", other.id, table, "--json").stdout)["given"]
    assert [other.evaluation(n).model_dump(include={"variables", "outputs"}) for n in numbers] == rows


def test_a_whole_file_changes_only_what_differs(evoserve, client, job_file, tmp_path):
    (tmp_path / "runs.csv").write_text("x,y,cost,mass\n1,1,500,2\n")
    written = study(6, initial="runs.csv", algorithm="ga", constraints=["mass <= 30"], cache="auto")
    job = client.job(evoserve("submit", job_file(written)).stdout.strip())
    job.evaluate(bowl)
    assert "nothing has changed" in evoserve("edit", job.id, job_file(written)).stderr
    written["variables"][0]["high"] = 20
    del written["constraints"]
    done = evoserve("edit", job.id, job_file(written), "--name", "wider", "--tag", "a", "--tag", "b")
    assert done.stdout.startswith("Change 1: changed name, tags, variables.")
    assert "keeps its own" in done.stderr
    edited = json.loads(evoserve("edit", job.id, job_file({"objectives": ["mass"]}), "--json").stdout)
    assert (edited["tags"], edited["best"]["outputs"]["mass"]) == (["a", "b"], 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name: a\nseed: 2", ":2: seed: differs from the job's (1), and cannot be edited"),
        ("evaluator:\n  type: external\n  version: b\n  name: b", "evaluator.name: differs"),
        ("stop:\n  max_evaluations: 9", ":2: stop.max_evaluations: differs from the job's (6)"),
        ("initial: [{variables: {x: 1, y: 1}}]", ":1: initial: differs"),
        ("name: a\nconstraint: [x <= 1]", ":2: constraint: unknown field 'constraint'; did you mean"),
        ("constraints:\n- x <= 9\n- x <=", ":3: constraints[1]"),
        ("variables:\n- {name: x, low: 0, high: 1}\n- {name: z, low: 0, high: 1}", ":3: variables[1].name"),
    ],
)
def test_what_cannot_be_edited_is_refused_at_its_line(evoserve, untouched, tmp_path, text, message):
    (path := tmp_path / "job.yaml").write_text(text)
    done = evoserve("edit", untouched.id, path)
    assert (done.returncode, message in done.stderr) == (2, True), done.stderr


@pytest.mark.parametrize(
    "written",
    [
        parabola(algorithm="ga", objectives=["cost"]),
        {"evaluator": {"type": "plugin", "name": "welded_beam"}, "stop": {"max_evaluations": 200}},
    ],
)
def test_a_cheap_jobs_own_file_can_rename_it(evoserve, client, job_file, written, monkeypatch):
    monkeypatch.setenv("EVOSERVE_TAG", "a filter for jobs")
    job = client.submit(written)
    assert evoserve("edit", job.id, job_file(written | {"name": "renamed"})).returncode == 0
    assert (job.state().name, job.state().tags) == ("renamed", [])


def test_watch_says_why_the_search_changes_course(client):
    job = client.submit(study())
    job.evaluate(bowl, max_evaluations=4)
    with launched(
        [*EVOSERVE, "watch", job.id], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as watch:
        assert watch.stderr.readline()
        job.correct(1, 5)
        assert "Edit: corrected evaluation 1\n" in watch.stderr
        assert any(line.startswith("Rebuilt: ") for line in watch.stderr)
        job.cancel()
        watch.communicate()
    assert watch.returncode == 7
