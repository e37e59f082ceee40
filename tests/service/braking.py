"""Jobs that a test can interrupt on a machine of any speed, and that cost little."""

from contextlib import contextmanager

from tests.service.definitions import plugin

ISLANDS = {"name": "ga", "population_size": 20, "islands": {"count": 3, "interval": 20}}


class BrakedJob:
    def __init__(self, folder, algorithm, budget):
        self._brake = folder / "brake"
        self.definition = plugin("braked", budget, {"brake": str(self._brake)}, algorithm=algorithm)

    @contextmanager
    def midway(self, server, **fields):
        """Yields the id of the running job, which is slow until the block ends. Islands have migrated."""
        self._brake.touch()
        try:
            job_id = server.submit(self.definition | fields)
            assert server.await_job(job_id, lambda job: job["evaluations"] > 1500)["status"] == "running"
            yield job_id
        finally:
            self._brake.unlink()
