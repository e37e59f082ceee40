"""The names of keys and channels. The scripts in `lua/lib/base.lua` build the same ones."""

HINT_QUEUE = "evoserve:slices"
"""The list in which Celery keeps its messages."""

SCRATCH_MS = 3_600_000
"""How long a key under `scratch` outlives an export or import that was killed."""

# Every key of a job beside its main hash.
JOB_PARTS = (
    *("record", "checkpoint", "events", "memory", "designs", "results"),
    *("added", "revisions", "superseded", "changes", "edit_keys", "retrying"),
    *("inbox", "open", "ready", "leased", "lapsed", "failures", "sailing"),
)


def key(*parts: str) -> str:
    return ":".join(("evoserve", *parts))


def job_key(job_id: str, *parts: str) -> str:
    return key("job", job_id, *parts)


def owner_key(owner: str, *parts: str) -> str:
    return key("owner", owner, *parts)
