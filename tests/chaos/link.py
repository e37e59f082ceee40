"""A connection to the store that can be cut."""

import socket
import threading
from contextlib import suppress


class Link:
    """Relays between two unix sockets."""

    def __init__(self, path, target):
        self.url = f"unix://{path}"
        self.drops_replies = False
        """Meanwhile commands reach the store, and their connection breaks in place of the reply."""
        self._target = str(target)
        self._listener = socket.create_server(str(path), family=socket.AF_UNIX)
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                threading.Thread(target=self._serve, args=[self._listener.accept()[0]], daemon=True).start()

    def _serve(self, client):
        with client, socket.socket(socket.AF_UNIX) as store, suppress(OSError):
            store.connect(self._target)
            commands = threading.Thread(target=_relay, args=[client, store, lambda: False], daemon=True)
            commands.start()
            _relay(store, client, lambda: self.drops_replies)
            commands.join()


def _relay(source, sink, drops):
    with suppress(OSError):
        while (data := source.recv(2**16)) and not drops():
            sink.sendall(data)
    for end in (source, sink):
        with suppress(OSError):
            end.shutdown(socket.SHUT_RDWR)
