"""One log format for all of the server's processes. Log about a job with `extra={"job_id": ...}`."""

import json
import logging
import sys
from datetime import UTC, datetime

from evoserve_worker.settings import WorkerSettings


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "pid": record.process,
            "job_id": getattr(record, "job_id", None),
            "message": record.getMessage(),
            "exception": self.formatException(record.exc_info) if record.exc_info else None,
        }
        return json.dumps({name: value for name, value in line.items() if value is not None})


class _TextFormatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:  # noqa: N802
        about = f"job {job_id}: " if (job_id := getattr(record, "job_id", None)) else ""
        # A message may quote an evaluator, which must not get to steer the terminal.
        message = "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in record.message)
        return f"{self.formatTime(record, '%H:%M:%S')} {record.levelname.lower()}: {about}{message}"


def configure_logging(settings: WorkerSettings) -> None:
    as_text = sys.stderr.isatty() if settings.log_format == "auto" else settings.log_format == "text"
    handler = logging.StreamHandler()
    handler.setFormatter(_TextFormatter() if as_text else _JsonFormatter())
    logging.basicConfig(handlers=[handler], level=settings.log_level.upper(), force=True)
    logging.captureWarnings(True)
    # At `info` these write a line for every slice or request.
    for chatty in ("celery", "kombu", "httpx", "httpcore", "uvicorn"):
        logging.getLogger(chatty).setLevel(max(logging.WARNING, logging.root.level))
