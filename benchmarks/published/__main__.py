"""Prints published figures beside ours, as a Markdown table. Exits with 1 if a target is missed."""

import argparse
import importlib
import multiprocessing
import os
import pkgutil
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.command import THREAD_COUNTS, print_line, whole_number

_COLUMNS = ("problem", "method", "published", "ours", "target", "met")
_NOT_BENCHMARKS = ("__main__", "runner")


def _folder(text: str) -> Path:
    if not Path(text).is_dir():
        raise argparse.ArgumentTypeError(f"{text} is not a folder")
    return Path(text)


def _arguments() -> argparse.Namespace:
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    names = sorted(module.name for module in modules if module.name not in _NOT_BENCHMARKS)
    parser = argparse.ArgumentParser(prog="python -m benchmarks.published", description=__doc__)
    parser.add_argument("--only", action="append", choices=names, help="run this part; may be repeated")
    parser.add_argument("--seeds", type=whole_number, metavar="N", help="runs for each figure")
    parser.add_argument("--tsplib", type=_folder, metavar="FOLDER", help="where the TSPLIB files are")
    parser.add_argument(
        "--jobs", type=whole_number, default=1, metavar="N", help="processes; changes no figure"
    )
    arguments = parser.parse_args()
    arguments.only = arguments.only or names
    return arguments


def main() -> int:
    arguments = _arguments()
    os.environ.update(dict.fromkeys(THREAD_COUNTS, "1"))
    from benchmarks.published.runner import Options  # numpy reads the thread counts when it is imported

    print_line(*_COLUMNS)
    print_line(*["---"] * len(_COLUMNS))
    missed = False
    with ProcessPoolExecutor(arguments.jobs, multiprocessing.get_context("spawn")) as pool:
        options = Options(arguments.seeds, arguments.tsplib, pool)
        for name in arguments.only:
            for row in importlib.import_module(f"benchmarks.published.{name}").rows(options):
                met = None if row.met is None else "yes" if row.met else "NO"
                print_line(row.problem, row.method, row.published, row.ours, row.target, met)
                missed |= met == "NO"
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
