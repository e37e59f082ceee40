"""Writes `kept/` for today's formats: `python -m tests.formats.write`.

What a release has written is never written again. Raise the format, and this makes a new one beside it.
With `--add`, it only adds the checkpoints of new algorithms.
"""

import shutil
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from evoserve_engine import checkpoint
from evoserve_engine.algorithms import ALGORITHMS
from evoserve_store import Store
from evoserve_store.backup import export_records, write_backup
from evoserve_store.formats import FORMAT_VERSION
from evoserve_worker.search.slice import Slice
from evoserve_worker.search.slot import Slot
from tests.engine.conformance import BOWL, PLANE, job, known_options, mixed_job, objectives_of, refusal
from tests.formats.reading import KEPT, load, read_everything, save, start
from tests.service.definitions import external, formula
from tests.service.test_pull import answer, lease
from tests.stack import Server, Valkey, wait_until

_GA = {"name": "ga", "population_size": 10}
_FRONT = {
    "evaluator": {"type": "expression", "outputs": {"near": "x^2 + y", "far": "(x - 2)^2 + y"}},
    "objectives": [{"name": "near"}, {"name": "far"}],
}


def _work(store: Store, turns: int) -> None:
    """Turns of one generation each, so that jobs are caught halfway however fast the machine is."""
    for _ in range(turns):
        if taken := store.slices.take(1):
            Slice(store, taken, {}, Slot()).run(0)


def _fill(server: Server, store: Store) -> dict:
    """Returns the jobs by what they stand for, and the evaluations that are out."""
    jobs = {"succeeded": server.submit(formula(budget=50, algorithm=_GA, name="Größe ≤ 3", tags=["kept"]))}
    jobs["failed"] = server.submit(formula("log(-1 - x)", 50, algorithm=_GA))
    _work(store, 20)
    jobs["pull"] = pull = server.submit(external(30, {"name": "kept", "version": "1"}, tags=["kept"]))
    _work(store, 1)
    answer(server, pull, lease(server, pull))
    _work(store, 1)
    held = lease(server, pull, 7)
    answer(server, pull, held[:3])
    jobs["islands"] = server.submit(
        formula(budget=400, algorithm=_GA | {"islands": {"count": 2, "interval": 3}})
    )
    _work(store, 12)
    jobs["expression"] = server.submit(formula(budget=400))
    jobs["front"] = server.submit(formula(budget=400, algorithm=_GA | {"name": "nsga2"}, **_FRONT))
    jobs |= {status: server.submit(formula(budget=400, algorithm=_GA)) for status in ("paused", "cancelled")}
    _work(store, 20)
    server.post(jobs["paused"], "/pause")
    server.post(jobs["cancelled"], "/cancel")

    # A real append-only file has a snapshot and a tail, so the rest comes after a rewrite.
    client = store.connection.redis
    client.bgrewriteaof()
    wait_until(lambda: not any(client.info()[f"aof_rewrite_{part}"] for part in ("in_progress", "scheduled")))
    store.slices.take(1)  # by a worker that never comes back
    jobs["queued"] = server.submit(formula(budget=50, algorithm=_GA))
    for name, job_id in jobs.items():
        expected = "running" if name in ("pull", "expression", "islands", "front") else name
        shown = server.get(job_id)
        assert (shown["status"], bool(shown["best"])) == (expected, name not in ("failed", "queued")), name
    return {"jobs": jobs, "held": held[3:]}


def write_store(target: Path) -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        Valkey(folder) as valkey,
        closing(Store(valkey.url)) as store,
        Server(folder, "api", redis_url=valkey.url) as server,
    ):
        recorded = _fill(server, store)
        _, recorded["key"] = store.api_keys.create("local", label="opens only this test store")
        server.http.headers["Authorization"] = f"Bearer {recorded['key']}"
        recorded["events"] = {
            job_id: len(store.events.after(job_id, 0)[0]) for job_id in recorded["jobs"].values()
        }
        recorded["answers"] = read_everything(server, recorded["events"])
        shutil.rmtree(target, ignore_errors=True)
        shutil.copytree(Path(folder) / "appendonlydir", target / "appendonlydir")
        write_backup(target / "backup.gz", export_records(store), checkpoint.FORMAT_VERSION)
        save(target / "recorded.json.xz", recorded)


def _searches() -> dict[str, dict]:
    searches = {}
    for name in ALGORITHMS:
        options = known_options(name, population_size=12)
        searches[name] = job(name, PLANE, 120, BOWL, options=options)
        if name == "auto" or refusal(searches[name]):
            searches[name] = mixed_job(name, 120, options=options)
        if objectives_of(name) == 2:
            searches[name]["evaluator"]["outputs"]["again"] = "x^2 + y^2"
    return searches | {
        "auto, small": job("auto", PLANE, 40) | {"paid": True},
        "auto, large": job("auto", PLANE, 600, BOWL, options={"planned_evaluations": 100_000}),
        "auto, front": job("auto", PLANE, 300) | _FRONT,
        "ga, islands": job("ga", PLANE, 120, BOWL, options={"population_size": 10, "islands": 2}),
    }


def write_checkpoints(target: Path, kept: dict) -> None:
    for name, definition in _searches().items():
        if name in kept:
            continue
        paid = definition.pop("paid", False)
        half = {"max_evaluations": definition["stop"]["max_evaluations"] // 2}
        run = start(definition, paid).reload(half).finish()
        kept[name] = {
            "definition": definition,
            "paid": paid,
            "checkpoint": checkpoint.encode(run.search.snapshot()).hex(),
            "evaluations": run.evaluations,
            "best": run.best.model_dump(mode="json"),
        }
    save(target, kept)


if __name__ == "__main__":
    checkpoints = KEPT / f"checkpoints-{checkpoint.FORMAT_VERSION}.json.xz"
    if sys.argv[1:] == ["--add"]:
        write_checkpoints(checkpoints, load(checkpoints))
    else:
        write_store(KEPT / f"store-{FORMAT_VERSION}")
        write_checkpoints(checkpoints, {})
