"""`evoserve serve` with a second worker, and the faults that can be done to them."""

import socket
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
import redis

from tests.chaos.link import Link
from tests.stack import Command, Server, is_running, wait_through_restart, wait_until

LEASE_SECONDS = 1.5

# Faults that cost a Python process its imports are drawn less often, which keeps a long run short.
WEIGHTS = {
    "kill_slot": 4,
    "kill_worker": 2,
    "kill_dispatcher": 2,
    "kill_api": 2,
    "kill_store": 5,
    "cut_connections": 4,
    "drop_replies": 4,
    "freeze_worker": 3,
    "freeze_dispatcher": 2,
    "kill_serve": 0.3,
}


class Cluster:
    """Each fault takes a random generator, and returns whether it found its victim."""

    def __init__(self, folder):
        self._folder = Path(folder)
        self._socket = self._folder / "data" / "store" / "valkey.sock"
        self._thaws = []
        self.dispatcher_freezes = []
        """When each began and ended."""

    def __enter__(self):
        with ExitStack() as stack:
            # Bound but not listening, it keeps the port for `serve` while that is dead.
            reserved = stack.enter_context(socket.socket())
            reserved.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            reserved.bind(("127.0.0.1", 0))
            self._link = Link(self._folder / "link.sock", self._socket)
            stack.callback(self._link.close)
            settings = {
                "plugins": Path(__file__).with_name("plugin.py"),
                "lease_seconds": LEASE_SECONDS,
                "slice_seconds": 0.3,
                "workers": 1,
                "plugin_processes": 1,
            }
            self.server = Server(self._folder, port=reserved.getsockname()[1], **settings)
            self._worker = Command(self._folder, "worker", redis_url=self._link.url, **settings)
            for command in (self._worker, self.server):
                command.start()
                stack.callback(command.stop, 0)
            wait_through_restart(lambda: "evoserve_workers 2" in self.server.http.get("/metrics").text)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self.await_thaws()
        self._stack.close()

    def await_thaws(self):
        for thaw in self._thaws:
            thaw.join()

    def kill_slot(self, random):
        return _kill(self._parts(random, "celery_worker")[1:])

    def kill_worker(self, random):
        return _kill(self._parts(random, "celery_worker"))

    def kill_dispatcher(self, random):
        return _kill(self._parts(random, "evoserve_worker.dispatch"))

    def kill_api(self, _random):
        return _kill(self.server.descendants("evoserve_service.api"))

    def kill_store(self, _random):
        return _kill(self.server.descendants("valkey-server"))

    def kill_serve(self, _random):
        self.server.stop(0)
        self.server.start()
        return True

    def cut_connections(self, _random):
        with suppress(redis.RedisError), redis.Redis(unix_socket_path=str(self._socket)) as store:
            return store.client_kill_filter(_type="normal") + store.client_kill_filter(_type="pubsub") > 0
        return False

    def drop_replies(self, random):
        self._link.drops_replies = True
        time.sleep(random.uniform(0.1, 0.6))
        self._link.drops_replies = False
        return True

    def freeze_worker(self, random):
        """Only while its slot computes and the other worker can take over, so it wakes with stale work."""
        if any(thaw.is_alive() for thaw in self._thaws):
            return False
        victims = self._parts(random, "celery_worker")
        with suppress(psutil.NoSuchProcess):
            if any(slot.status() == psutil.STATUS_RUNNING for slot in victims[1:]):
                return self._freeze(victims, random, [])
        return False

    def freeze_dispatcher(self, random):
        return self._freeze(self._parts(random, "evoserve_worker.dispatch"), random, self.dispatcher_freezes)

    def _parts(self, random, word):
        """Of one of the two workers, parents first."""
        return random.choice([self.server, self._worker]).descendants(word)

    def _freeze(self, victims, random, record):
        with suppress(psutil.NoSuchProcess):
            if not victims or any(victim.status() == psutil.STATUS_STOPPED for victim in victims):
                return False
        began = time.time()
        _each(victims, psutil.Process.suspend)

        def thaw():
            record.append((began, time.time()))
            _each(victims, psutil.Process.resume)

        self._thaws.append(threading.Timer(LEASE_SECONDS * random.uniform(1.5, 2.5), thaw))
        self._thaws[-1].start()
        return True


def _kill(victims):
    _each(victims, psutil.Process.kill)
    wait_until(lambda: not any(map(is_running, victims)))
    return bool(victims)


def _each(victims, action):
    for victim in victims:
        with suppress(psutil.NoSuchProcess):
            action(victim)
