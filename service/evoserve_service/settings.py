"""How the service is set up. Every setting is also an `EVOSERVE_*` environment variable."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationError

from evoserve.data_folder import default_data_dir
from evoserve.models.problem import field_errors
from evoserve_worker.settings import WorkerSettings


class Settings(WorkerSettings):
    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    """0 picks a free one."""
    data_dir: Path = Field(default_factory=default_data_dir)
    fsync: Literal["always", "everysec", "no"] = "everysec"
    """When the embedded store forces its log to disk. It matters only if the machine itself goes down."""
    allowed_hosts: str = ""
    """Names besides `localhost` by which a server without keys may be reached, separated by commas."""
    max_requests_per_second: int = Field(5000, ge=1)
    """For each owner, over all API processes."""
    max_open_streams: int = Field(10_000, ge=1)
    """For each owner, in one API process."""
    max_body_bytes: int = Field(16 * 2**20, ge=1)
    max_variables: int = Field(100_000, ge=1)
    """Counting each element of a vector."""


def read_settings(**options: Any) -> Settings:
    """Options that are None fall back on the environment."""
    try:
        return Settings(**{name: value for name, value in options.items() if value not in (None, [])})
    except ValidationError as error:
        faults = (
            f"{fault.path} (EVOSERVE_{fault.path.upper()}): {fault.message}" for fault in field_errors(error)
        )
        raise RuntimeError("bad setting " + "; ".join(faults)) from None
