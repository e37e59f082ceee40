"""Where a server on this machine keeps its data, and how clients find that server."""

import json
from pathlib import Path

from platformdirs import user_data_path

SERVER_FILE = "server.json"


def default_data_dir() -> Path:
    return user_data_path("evoserve")


def recorded_url(data_dir: Path | None = None) -> str | None:
    """The URL that a server left in its data folder. After a crash, nothing may be listening there."""
    try:
        url = json.loads(((data_dir or default_data_dir()) / SERVER_FILE).read_bytes())["url"]
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return url if isinstance(url, str) else None
