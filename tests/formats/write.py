"""Writes `kept/` for today's format: `python -m tests.formats.write`.

What a release has written is never written again. Raise the format, and this makes a new one beside it.
"""

import shutil
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from evoserve_engine import checkpoint
from evoserve_store import Store
from evoserve_store.backup import export_records, write_backup
from evoserve_store.formats import FORMAT_VERSION
from evoserve_worker.search.slice import Slice
from evoserve_worker.search.slot import Slot
from tests.formats.reading import KEPT, read_everything, save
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
    server.http.put(
        f"/v1/jobs/{pull}/evaluations/2", json={"outputs": {"cost": 0.5}, "note": "typo"}
    ).raise_for_status()
    server.post(pull, "/designs", {"designs": [{"variables": {"x": 2}, "outputs": {"cost": 0.7}}]})
    server.http.patch(f"/v1/jobs/{pull}", json={"constraints": ["x <= 0.95"]}).raise_for_status()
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
    if target.exists():
        sys.exit(f"{target.name} is there already. Remove it first, if no release wrote it.")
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
        shutil.copytree(Path(folder) / "appendonlydir", target / "appendonlydir")
        write_backup(target / "backup.gz", export_records(store), checkpoint.FORMAT_VERSION)
        save(target / "recorded.json.xz", recorded)


if __name__ == "__main__":
    write_store(KEPT / f"store-{FORMAT_VERSION}")
