"""How `kept/release-1` was written: `python -m tests.formats.write_release`.

It is kept for reference. It runs only on the product code of commit 46d1a3e, and overwrites nothing.
"""

import gzip
import json
import lzma
import shutil
import subprocess
import sys
import tarfile
import tempfile
from contextlib import closing, suppress
from pathlib import Path

from tests.formats import release, surface
from tests.formats.reading import save
from tests.stack import ROOT, Server, Valkey, wait_until

COMMIT = "46d1a3e"

_X, _Y = ({"name": name, "low": 0, "high": 10} for name in "xy")
_MIXED = [
    _X,
    {"name": "y", "low": 0.5, "high": 10, "step": 0.5},
    {"name": "ribs", "type": "integer", "low": 1, "high": 8},
    {"name": "steel", "type": "choice", "values": ["A36", "A572", "=S355"]},
    {"name": "coated", "type": "boolean"},
    {"name": "coat", "low": 0.01, "high": 1, "log": True, "active_if": "coated"},
]
_LIMITS = ["x + y <= 12", "x^2 + y^2 >= 2", {"name": "strong", "expression": "stress <= 29"}]
_FRONT = [{"name": "cost"}, {"name": "far"}]
_NOISY = [{"name": "cost", "noisy": True}]
_STAGES = [{"params": {"mesh": 2}, "evaluations": 24}, {"params": {"mesh": 50}, "survivors": 4}]
_GA = {"name": "ga", "population_size": 10}
_ROWS = [
    {"variables": {"x": 3.0, "y": 1.0}, "outputs": {"cost": -1.0, "source": "an old report"}},
    {"variables": {"x": 8.0, "y": 2.0}, "outputs": {"cost": 28.0}},
    {"variables": {"x": 5.0, "y": 5.0}},
    {"variables": {"x": 1.0, "y": 9.0}},
]
_OUTPUTS = {"cost": "x*sin(4*x) + 1.1*y*sin(2*y)", "far": "(x - 7)^2 + y", "stress": "10*x + y"}


def _paid(budget, evaluator=(), **fields):
    evaluator = {"type": "external", **dict(evaluator)}
    return {"variables": [_X, _Y], "evaluator": evaluator, "stop": {"max_evaluations": budget}} | fields


def _cheap(budget, outputs=_OUTPUTS, **fields):
    return _paid(budget, {"type": "expression", "outputs": outputs}, **fields)


def _built_in(name, budget, **fields):
    return {"evaluator": {"type": "plugin", "name": name}, "stop": {"max_evaluations": budget}} | fields


class _Writer:
    """Works as the only worker, a generation a turn, so that each job is caught where it is wanted."""

    def __init__(self, server, store):
        from evoserve_worker.plugins.loading import load_plugins

        self.server, self._store, self._plugins = server, store, load_plugins([])
        self.jobs, self.held, self.budgets = {}, {}, {}
        self._parked = []

    def _run(self, lease):
        from evoserve_worker.search.slice import Slice
        from evoserve_worker.search.slot import Slot

        Slice(self._store, lease, self._plugins, Slot()).run(0)

    def turn(self, job_id):
        """False if the job is not due. Other jobs stay leased until `unpark`, so that they do not move."""
        while lease := self._store.slices.take(3600):
            if lease.job_id == job_id:
                self._run(lease)
                return True
            self._parked.append(lease)
        return False

    def unpark(self, lost):
        """One more turn for each, but for a job that stays with a worker that never comes back."""
        self.turn(None)
        for lease in self._parked:
            if lease.job_id == self.jobs[lost]:
                self._store.slices.renew(lease, 0.001)
            else:
                self._run(lease)

    def submit(self, name, definition):
        seeded = {"name": name, "tags": ["kept", *name.split(", ")[:1]], "seed": len(self.jobs)} | definition
        self.jobs[name] = self.server.submit(seeded)
        return self.jobs[name]

    def lease(self, job_id):
        return self.server.post(job_id, "/leases", {"max": 1000})["evaluations"]

    def answer(self, job_id, evaluations):
        if evaluations:
            self.server.post(job_id, "/results", {"results": [*map(release.simulate, evaluations)]})

    def _advance(self, job_id, evaluations):
        """Until it has this many, or has ended. A paid job then has its next designs ready."""
        while True:
            job = self.server.get(job_id)
            paid = job["definition"]["evaluator"]["type"] == "external"
            if job["finished_at"] or (not paid and job["evaluations"] >= evaluations):
                return job
            if not self.turn(job_id):
                if job["evaluations"] >= evaluations:
                    return job
                work = self.lease(job_id)
                assert work, job
                self.answer(job_id, work)

    def end(self, name, definition, status="succeeded", extend_to=None):
        job = self._advance(self.submit(name, definition), float("inf"))
        assert job["status"] == status, job
        if extend_to:
            self.budgets[name] = extend_to
        return job

    def catch(self, name, definition, at, then=None, batch="partly answered"):
        """Leaves a job open after `at` evaluations. `batch` is the fate of a paid one's next designs."""
        job_id = self.submit(name, definition)
        job = self._advance(job_id, at)
        assert job["status"] == "running", job
        self.budgets[name] = definition["stop"]["max_evaluations"]
        if definition["evaluator"]["type"] == "external" and batch != "ready":
            work = self.lease(job_id)
            answered = len(work) // 3
            self.answer(job_id, work[:answered])
            out = work[answered:]
            if len(out) > 2:
                self.server.post(job_id, "/releases", {"ids": [out.pop()["id"]]})
            if batch == "partly answered":
                self.held[name] = out
            while self.turn(job_id):
                pass
        if then:
            self.server.post(job_id, then)

    def rewrite_log(self):
        """A real append-only file has a snapshot and a tail."""
        client = self._store.connection.redis
        client.config_set("rdbcompression", "no")  # xz does better
        client.bgrewriteaof()
        parts = ("in_progress", "scheduled")
        wait_until(lambda: not any(client.info()[f"aof_rewrite_{part}"] for part in parts))


def _end_jobs(writer):
    end, bowl = writer.end, {"name": "bowl", "version": "1"}
    first = end("paid, succeeded", _paid(30, bowl, initial=[{"variables": {"x": 3.0, "y": 1.0}}], seed=1))
    end("paid, from the cache", _paid(30, bowl, initial=[{"variables": {"x": 3.0, "y": 1.0}}], seed=1))
    end("paid, from a job, ended", _paid(10, bowl, initial={"job": first["id"]}))
    end("paid, given rows, ended", _paid(16, initial=_ROWS, name="Größe ≤ 3"))
    end(
        "paid, mixed, ended", _paid(30, {"params": {"fails_above": 7}}, variables=_MIXED, constraints=_LIMITS)
    )
    end("paid, front, ended", _paid(40, objectives=_FRONT, constraints=["stress <= 65"]))
    end("paid, noisy, ended", _paid(40, {"params": {"noise": 1}}, objectives=_NOISY))
    end("paid, noisy front, ended", _paid(40, {"params": {"noise": 1}}, objectives=[*_NOISY, "far"]))
    end("paid, stages, ended", _paid(40, {"name": "wing"}, stages=_STAGES))
    end("paid, asynchronous, ended", _paid(24, asynchronous=True, parallelism=4))
    end("paid, failed", _paid(40, {"params": {"fails_above": -1}}, parallelism=10), "failed")
    end("paid, ample, ended and extended", _paid(304, variables=[_X], parallelism=8), extend_to=330)
    weighted = [{"name": "cost", "weight": 2}, {"name": "far", "weight": 0.5, "goal": "maximize"}]
    end("paid, weighted, ended", _paid(20, objectives=weighted))
    cheap = end("cheap, ample, ended", _cheap(460))
    end("cheap, extended", _cheap(60), extend_to=120)
    end("cheap, from a job, ended", _cheap(20, initial={"job": cheap["id"]}))
    end("cheap, front, ended", _cheap(200, objectives=["cost", {"name": "far", "goal": "maximize"}]))
    end("cheap, noisy, ended", _cheap(80, objectives=_NOISY))
    end("cheap, islands, ended", _cheap(120, algorithm=_GA | {"islands": {"count": 2, "interval": 2}}))
    end("cheap, target, ended", _cheap(900, stop={"max_evaluations": 900, "target": -12}))
    end("cheap, failed", _cheap(50, {"cost": "log(-1 - x)"}), "failed")
    writer.catch("paid, cancelled for good", _paid(40, parallelism=6), 12, "/cancel")
    writer.catch("cheap, cancelled for good", _cheap(2000), 60, "/cancel")
    for name in ("paid, cancelled for good", "cheap, cancelled for good"):
        del writer.budgets[name]
        writer.held.pop(name, None)


def _open_jobs(writer):
    catch, bowl, noise = writer.catch, {"name": "bowl", "version": "1"}, {"params": {"noise": 1}}
    first, failing = {"job": writer.jobs["paid, succeeded"]}, {"params": {"fails_above": 7}}
    islands = {"count": 2, "interval": 6}
    catch("paid, ample, early", _paid(320, {"name": "line"}, variables=[_X], parallelism=16), 48)
    catch("paid, ample, paused", _paid(302, variables=[_X]), 270, "/pause")
    catch("paid, named", _paid(30, bowl), 14)
    catch("paid, cancelled", _paid(30, parallelism=6), 12, "/cancel")
    catch("paid, mixed", _paid(40, failing, variables=_MIXED, constraints=_LIMITS, parallelism=6), 18)
    catch("paid, front", _paid(48, objectives=_FRONT, constraints=["stress <= 65"], parallelism=6), 24)
    catch("paid, noisy", _paid(50, noise, objectives=_NOISY, parallelism=6), 12)
    catch("paid, noisy, measuring again", _paid(60, noise, objectives=_NOISY), 42)
    catch("paid, first stage", _paid(40, {"name": "wing"}, stages=_STAGES, parallelism=4), 8)
    catch("paid, second stage", _paid(44, {"name": "wing"}, stages=_STAGES, parallelism=4), 28)
    catch("paid, asynchronous", _paid(36, asynchronous=True, parallelism=6), 12)
    catch("paid, islands", _paid(100, algorithm=_GA | {"islands": islands | {"interval": 2}}), 50)
    catch("paid, islands of auto", _paid(48, algorithm={"name": "auto", "islands": 2}, parallelism=6), 20)
    catch("paid, given rows", _paid(24, initial=_ROWS, parallelism=4), 8)
    catch("paid, from a job", _paid(20, bowl, initial=first, parallelism=4), 4, "/pause")
    catch("paid, no result yet", _paid(16, parallelism=4), 0, batch="ready")
    catch("cheap, ample", _cheap(500), 90)
    catch("cheap, ample, late", _cheap(560), 300)
    catch("cheap, ample, paused", _cheap(460), 120, "/pause")
    catch("cheap, large", _cheap(2500), 700)
    catch("cheap, mixed", _cheap(1800, variables=_MIXED, constraints=_LIMITS, cache="job"), 120)
    catch("cheap, failures", _cheap(700, {"cost": "sqrt(x - 2) + (y - 1)^2"}, initial=_ROWS), 100)
    catch("cheap, front", _cheap(600, objectives=_FRONT, constraints=["stress <= 65"]), 150)
    catch("cheap, noisy, paused", _cheap(200, objectives=_NOISY), 141, "/pause")
    catch("cheap, plugin", _built_in("welded_beam", 1200), 100)
    tour = [{"name": "order", "type": "permutation", "size": 9}]
    catch("cheap, order", _cheap(500, {"cost": "sum(abs(diff(order)))"}, variables=tour), 80)
    catch("cheap, islands, paused", _cheap(300, algorithm=_GA | {"islands": islands}), 150, "/pause")
    writer.rewrite_log()
    catch("cheap, islands", _cheap(400, algorithm=_GA | {"islands": islands}), 150)
    catch("cheap, islands of auto", _cheap(1400, algorithm={"name": "auto", "islands": islands}), 150)
    catch("paid, ga", _paid(40, bowl, algorithm=_GA), 10)
    catch("paid, abandoned", _paid(24, {"timeout_seconds": 30}, parallelism=6), 6, batch="abandoned")
    catch("paid, results not told", _paid(24, parallelism=6), 6, batch="ready")
    writer.unpark(lost="cheap, large")
    untold = writer.jobs["paid, results not told"]
    writer.answer(untold, writer.lease(untold))
    for name, definition in {
        "paid, given rows, queued": _paid(14, initial=_ROWS),
        "paid, from a job, queued": _paid(10, bowl, initial=first),
        "cheap, given rows, queued": _cheap(100, initial=_ROWS),
    }.items():
        writer.submit(name, definition)
        writer.budgets[name] = definition["stop"]["max_evaluations"]


def _requests(server, job_id):
    path = f"/v1/jobs/{job_id}"
    parts = ["", "/insights", "/front?limit=3", "/front?limit=3&format=csv", "/evaluations?limit=7"]
    parts += [part + form for part in ("/history", "/front", "/evaluations") for form in ("", "?format=csv")]
    if cursor := server.get(job_id, "/evaluations", limit=7)["next_cursor"]:
        parts.append(f"/evaluations?limit=7&cursor={cursor}")
    picks = [{}, {"weights": {"cost": 3, "far": 1}}, {"limits": {"cost": 9}}, {"limits": {"cost": -99}}]
    is_front = len(server.get(job_id)["definition"]["objectives"]) > 1
    return [f"GET {path}{part}" for part in parts] + [
        f"POST {path}/front/pick {json.dumps(body)}" for body in picks[: 4 if is_front else 1]
    ]


def _record(writer, store):
    server = writer.server
    queries = ["limit=100", "tag=cheap"]
    queries += [f"status={s}" for s in ("queued", "running", "paused", "succeeded", "failed", "cancelled")]
    scopes = server.http.get("/v1/cache").json()["evaluators"]
    requests = {name: _requests(server, job_id) for name, job_id in writer.jobs.items()}
    requests["server"] = [
        *(f"GET /v1/jobs?{query}" for query in queries),
        "GET /v1/cache",
        *(f"GET /v1/cache/{scope['id']}?limit=10000" for scope in scopes),
    ]
    return {
        "jobs": writer.jobs,
        "held": writer.held,
        "budgets": writer.budgets,
        "answers": {
            name: {one: release.read(server, one) for one in many} for name, many in requests.items()
        },
        "events": {
            name: release.events(server, job_id, len(store.events.after(job_id, 0)[0]))
            for name, job_id in writer.jobs.items()
        },
    }


def _anonymous(member):
    member.uid = member.gid = member.mtime = 0
    member.uname = member.gname = ""
    return member


def _write_store(folder, target):
    from evoserve_engine import checkpoint
    from evoserve_store import Store, StoreUnavailableError
    from evoserve_store.backup import export_records, write_backup

    # Celery's messages, which are in the store, name their host.
    (folder / "sitecustomize.py").write_text("import socket\nsocket.gethostname = lambda: 'localhost'\n")
    with (
        Valkey(folder) as valkey,
        closing(Store(valkey.url)) as store,
        Server(folder, "api", redis_url=valkey.url, env={"PYTHONPATH": str(folder)}) as server,
    ):
        writer = _Writer(server, store)
        _end_jobs(writer)
        _open_jobs(writer)
        kept = _record(writer, store)
        write_backup(folder / "backup.gz", export_records(store), checkpoint.FORMAT_VERSION)
        (target / "backup.xz").write_bytes(
            lzma.compress(gzip.decompress((folder / "backup.gz").read_bytes()))
        )
        with suppress(StoreUnavailableError):  # it hangs up once its files are complete
            store.connection.redis.shutdown()
    with tarfile.open(target / "data.tar.xz", "w:xz") as archive:
        archive.add(folder / "appendonlydir", "store/appendonlydir", filter=_anonymous)
    return kept


def _endings(folder, target, kept):
    with release.at_work(folder, "folder", release=target) as server:
        runs = release.go_on(server, kept)
        release.assert_exact_budgets(runs, kept)
        return {
            name: release.ending(server, run["job"]["id"])
            for name, run in runs.items()
            if not run["job"]["definition"]["asynchronous"]
        }


def _write_jobs():
    with tempfile.TemporaryDirectory() as scratch:
        first, second, target = (Path(tempfile.mkdtemp(dir=scratch)) for _ in range(3))
        kept = _write_store(first, target)
        kept |= {"endings": _endings(second, target, kept), "arithmetic": release.arithmetic()}
        save(target / "recorded.json.xz", kept)
        for file in target.iterdir():
            shutil.copyfile(file, release.RELEASE / file.name)


def _write_surface():
    """A line for each thing, so that it can be searched."""
    parts = {"python": surface.python(surface.public_names())}
    parts |= {name: describe() for name, describe in surface.PARTS.items()}
    blocks = (
        f'"{name}": {{\n' + ",\n".join(json.dumps(dict([entry]))[1:-1] for entry in things.items()) + "\n}"
        for name, things in parts.items()
    )
    (release.RELEASE / "surface.json").write_text("{\n" + ",\n".join(blocks) + "\n}\n")


def _write_sdk():
    files = subprocess.check_output(["git", "ls-files", "evoserve"], cwd=ROOT / "client", text=True)
    with tarfile.open(release.RELEASE / "sdk.tar.xz", "w:xz") as archive:
        for name in files.splitlines():
            archive.add(ROOT / "client" / name, name, filter=_anonymous)


def main():
    product = ("client", "engine", "store", "worker", "service")
    if subprocess.run(["git", "diff", "--quiet", COMMIT, "--", *product], cwd=ROOT).returncode:
        sys.exit(f"this runs only on the product code of commit {COMMIT}")
    writers = {
        ("data.tar.xz", "backup.xz", "recorded.json.xz"): _write_jobs,
        ("surface.json",): _write_surface,
        ("sdk.tar.xz",): _write_sdk,
    }
    present = {file.name for file in release.RELEASE.glob("*")}
    if not (wanted := [write for files, write in writers.items() if present.isdisjoint(files)]):
        sys.exit("the files are there already, and what a release wrote is never written again")
    release.RELEASE.mkdir(exist_ok=True)
    for write in wanted:
        write()


if __name__ == "__main__":
    main()
