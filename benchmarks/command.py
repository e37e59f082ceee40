"""What the benchmarks' command lines share. It imports no numpy, so that threads can still be limited."""

import argparse

# Linear algebra rounds differently on different numbers of threads, and a search amplifies that.
THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def whole_number(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number above 0")
    return int(text)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.8g}"
    return "" if value is None else str(value).replace("|", r"\|")


def print_line(*cells: object) -> None:
    print("|", " | ".join(map(_cell, cells)), "|", flush=True)
