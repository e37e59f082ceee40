"""Real processes for tests: servers, their parts, and Valkey."""

import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import httpx
import psutil

from evoserve.processes import GuardedProcess
from evoserve_service.stack.folder import DataFolder
from evoserve_service.stack.valkey import store_url_in, valkey_command
from evoserve_store import Store, StoreUnavailableError
from tests.tiers import needs_a_server

ROOT = Path(__file__).parent.parent
PLUGINS = ROOT / "tests" / "plugins"
EVOSERVE = [sys.executable, "-m", "evoserve"]


def wait_until(condition, seconds=60):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition did not come true in time"
        time.sleep(0.02)
    return value


def wait_through_restart(condition, seconds=60):
    """`wait_until` for a condition that asks a server whose API or store may be away for a moment."""

    def attempt():
        try:
            return condition()
        except httpx.TransportError:
            return None
        except httpx.HTTPStatusError as error:
            if error.response.status_code != 503:
                raise
            return None

    return wait_until(attempt, seconds)


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@contextmanager
def launched(command, **options):
    """A `Popen` that a failed test kills, where a plain one would be waited for."""
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        except BaseException:
            process.kill()
            raise


def environment(**settings):
    """This process's environment, with no Evoserve settings but these."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("EVOSERVE_")}
    return inherited | {f"EVOSERVE_{name.upper()}": str(value) for name, value in settings.items()}


class Command:
    """A running `evoserve ...` whose output goes to a file. Settings go in as environment variables."""

    def __init__(self, folder, *arguments, env=(), **settings):
        needs_a_server()
        self._command = [*EVOSERVE, *map(str, arguments)]
        self._environment = environment(**{"lease_seconds": 2, "workers": 2} | settings) | dict(env)
        self._folder = Path(folder)
        self._guarded = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        print(self.log)

    def start(self):
        with tempfile.NamedTemporaryFile(dir=self._folder, suffix=".log", delete=False) as log:
            self._log = Path(log.name)
            self._guarded = GuardedProcess(self._command, env=self._environment, stdout=log, stderr=log)
        self.process = psutil.Process(self._guarded.process.pid)

    def stop(self, grace_seconds=30):
        return self._guarded.stop(grace_seconds)

    @property
    def log(self):
        return self._log.read_text()

    def await_output(self, pattern):
        def found():
            alive = self._guarded.process.poll() is None
            match = re.search(pattern, self.log)
            assert match or alive, self.log
            return match

        return wait_until(found)

    def descendants(self, word=""):
        """The live processes below this one that have the word in their command line."""
        found = []
        for process in self.process.children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                if word in " ".join(process.cmdline()) and is_running(process):
                    found.append(process)
        return found

    def kill(self, word):
        """Sends SIGKILL to the parts of this command that have the word in their command line."""
        victims = self.descendants(word)
        assert victims
        for victim in victims:
            with suppress(psutil.NoSuchProcess):
                victim.kill()


class Server(Command):
    """`evoserve serve`, or `evoserve api`, on a free port, with the tests' plugins."""

    def __init__(self, folder, role="serve", **settings):
        self.data_dir = Path(folder) / "data"
        super().__init__(
            folder, role, **{"port": 0, "data_dir": self.data_dir, "plugins": PLUGINS} | settings
        )

    def start(self):
        super().start()
        try:
            self.url = self.await_output(r"serving on (http://\S+)")[1]
        except BaseException:
            super().stop(0)
            raise
        self.http = httpx.Client(base_url=self.url, timeout=90, trust_env=False, verify=False)

    def stop(self, grace_seconds=30):
        self.http.close()
        return super().stop(grace_seconds)

    def another_api(self, folder, **settings):
        """One with other settings, whose jobs this server's workers run."""
        return Server(folder, "api", redis_url=store_url_in(DataFolder(self.data_dir)), **settings)

    def await_ready(self):
        wait_through_restart(lambda: self.http.get("/readyz").raise_for_status())

    def submit(self, definition):
        response = self.http.post("/v1/jobs", json=definition)
        assert response.status_code == 201, response.text
        return response.json()["id"]

    def get(self, job_id, part="", **query):
        return self.http.get(f"/v1/jobs/{job_id}{part}", params=query).raise_for_status().json()

    def post(self, job_id, part, body=None):
        return self.http.post(f"/v1/jobs/{job_id}{part}", json=body).raise_for_status().json()

    def await_job(self, job_id, condition):
        """The job, once it meets the condition."""
        return wait_until(lambda: condition(job := self.get(job_id)) and job)

    def finish(self, job_id, status="succeeded"):
        job = self.get(job_id, wait=80)
        assert job["status"] == status, job
        return job

    def solve(self, definition, status="succeeded"):
        return self.finish(self.submit(definition), status)


class Valkey:
    """A store of the test's own, as a user of `--redis-url` has."""

    def __init__(self, folder):
        needs_a_server()
        self._folder = Path(folder)

    def __enter__(self):
        self._sockets = tempfile.TemporaryDirectory(dir="/tmp")
        self._socket = Path(self._sockets.name) / "valkey.sock"
        self.url = f"unix://{self._socket}"
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()
        self._sockets.cleanup()

    def start(self):
        self._guarded = GuardedProcess(valkey_command(self._socket, self._folder, "everysec"))
        wait_until(self._answers)

    def kill(self):
        self._guarded.stop()

    def _answers(self):
        with closing(Store(self.url)) as store, suppress(StoreUnavailableError):
            store.check()
            return True
        return False
