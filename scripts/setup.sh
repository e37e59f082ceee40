# Sourced by the scripts beside it, which set `root` to the checkout first.

fail() {
    printf 'evoserve: %s\n' "$1" >&2
    exit 1
}

# Sets `python` to an interpreter that can make the environment. PYTHON names one outright.
find_python() {
    if [ -n "${PYTHON:-}" ]; then
        set -- "$PYTHON"
    else
        set -- python3 python3.14 python3.13 python3.12 python3.11 python
    fi
    without_venv=
    for python; do
        "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' </dev/null >/dev/null 2>&1 || continue
        "$python" -I -c 'import ensurepip, venv' </dev/null >/dev/null 2>&1 && return
        without_venv=$python
    done
    [ -z "$without_venv" ] ||
        fail "$without_venv lacks the venv module. On Debian and Ubuntu, install the package python3-venv."
    fail "Python 3.11 or newer is needed, and none was found (tried: $*). Install it, or set PYTHON to its path."
}

# Makes or refreshes .venv. With --dev, it also gets the tools for tests and checks.
set_up() {
    "$root/.venv/bin/python" -I "$root/scripts/environment.py" --check "$@" </dev/null 2>/dev/null && return
    find_python
    "$python" -I "$root/scripts/environment.py" "$@" </dev/null >&2
}
