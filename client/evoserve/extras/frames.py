"""A job's tables as pandas data frames."""

from collections.abc import Sequence

from evoserve.extras import from_extra
from evoserve.models import Result, Statistics
from evoserve.rows import result_row

with from_extra("pandas", "pandas"):
    import pandas as pd


def of_results(results: Sequence[Result], *, with_origin: bool = False) -> pd.DataFrame:
    # A failed evaluation has no outputs. Taking the widest row first keeps the columns in their usual order.
    rows = [result_row(result, mode="python", with_origin=with_origin) for result in results]
    columns = dict.fromkeys(name for row in [max(rows, key=len, default={}), *rows] for name in row)
    return pd.DataFrame(rows, columns=list(columns))


def of_history(history: Sequence[Statistics]) -> pd.DataFrame:
    frame = pd.DataFrame([row.model_dump() for row in history], columns=list(Statistics.model_fields))
    # A column that is null throughout would otherwise not be numeric.
    return frame.astype(float).astype({"generation": int, "evaluations": int})
