"""Makes and refreshes the checkout's .venv. It runs before anything is installed, on the standard library."""

import argparse
import fcntl
import hashlib
import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CONSTRAINTS = ROOT / "scripts" / "constraints.txt"
VENV = ROOT / ".venv"
PYTHON = VENV / "bin" / "python"
# Resolved, because in an activated .venv this interpreter is a link that a fresh start removes.
BASE_PYTHON = Path(sys.executable).resolve()
LOCK = VENV / "setup.lock"
# What the last complete installation was made from.
STAMP = VENV / "setup.json"
# Present while a new environment is being made, so that an interrupted one is not trusted.
UNFINISHED = VENV / "setup.unfinished"

PIP_INSTALL = ["-I", "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-input"]


def fingerprint() -> str:
    return hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + CONSTRAINTS.read_bytes()).hexdigest()


def read_stamp() -> dict[str, object]:
    try:
        return dict(json.loads(STAMP.read_bytes()))
    except (OSError, ValueError):
        return {}


def is_current(dev: bool) -> bool:
    stamp = read_stamp()
    same_source = stamp.get("root") == str(ROOT) and stamp.get("fingerprint") == fingerprint()
    return same_source and (bool(stamp.get("dev")) or not dev) and not UNFINISHED.exists()


def is_sound() -> bool:
    """Whether pip can bring the environment up to date. One that moved has its old path in its scripts."""
    if UNFINISHED.exists() or not PYTHON.exists() or read_stamp().get("root", str(ROOT)) != str(ROOT):
        return False
    probe = "import pip, sys; sys.exit(sys.version_info < (3, 11))"
    return subprocess.run([PYTHON, "-I", "-c", probe], capture_output=True).returncode == 0


def run(command: Sequence[str | Path], lock: int | None = None) -> str:
    # The child shares the lock, which so outlasts this process if that is killed first.
    shared = [] if lock is None else [lock]
    done = subprocess.run(
        command, cwd=ROOT, capture_output=True, text=True, errors="replace", pass_fds=shared
    )
    if done.returncode:
        sys.exit(f"{done.stdout}{done.stderr}evoserve: the set-up failed; the lines above say why.")
    return done.stdout


def start_afresh(lock: int) -> None:
    UNFINISHED.touch()
    for entry in set(VENV.iterdir()) - {LOCK, UNFINISHED}:
        if entry.is_dir() and not entry.is_symlink():
            shutil.rmtree(entry)
        else:
            entry.unlink()
    run([BASE_PYTHON, "-I", "-m", "venv", VENV], lock)


def set_up(dev: bool) -> None:
    VENV.mkdir(exist_ok=True)
    with LOCK.open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            print("evoserve: waiting for another set-up of this checkout", file=sys.stderr)
            fcntl.flock(lock, fcntl.LOCK_EX)
        sound = is_sound()
        if sound and is_current(dev):
            return
        print(f"evoserve: installing into {VENV}; this can take a minute or two", file=sys.stderr)
        dev = dev or bool(read_stamp().get("dev"))
        stamp = {"root": str(ROOT), "fingerprint": fingerprint(), "dev": dev}
        if not sound:
            start_afresh(lock.fileno())
        project = ".[dev]" if dev else "."
        run([PYTHON, *PIP_INSTALL, "-c", CONSTRAINTS.relative_to(ROOT), "-e", project], lock.fileno())
        STAMP.write_text(json.dumps(stamp))
        UNFINISHED.unlink(missing_ok=True)


def pin() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        run([sys.executable, "-I", "-m", "venv", scratch])
        resolve = [*PIP_INSTALL, "--dry-run", "--ignore-installed", "--report", "-", ".[dev]"]
        report = json.loads(run([Path(scratch, "bin", "python"), *resolve]))
    packages = [item["metadata"] for item in report["install"] if not item["is_direct"]]
    pins = sorted(
        f"{package['name'].lower().replace('_', '-')}=={package['version']}" for package in packages
    )
    heading = "# The versions that the scripts install. Written by scripts/pin."
    CONSTRAINTS.write_text("\n".join([heading, *pins, ""]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dev", action="store_true", help="include the tools for tests and checks")
    parser.add_argument("--check", action="store_true", help="only tell, by the exit code, if it is current")
    parser.add_argument("--pin", action="store_true", help="rewrite constraints.txt instead")
    options = parser.parse_args()
    try:
        if options.check:
            sys.exit(not is_current(options.dev))
        elif options.pin:
            pin()
        else:
            set_up(options.dev)
    except OSError as error:
        sys.exit(f"evoserve: the set-up failed: {error}")
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
