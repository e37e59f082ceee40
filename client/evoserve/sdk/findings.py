"""What can be read of one job: as models, tables and charts."""

from collections.abc import AsyncGenerator, Mapping
from typing import TYPE_CHECKING, Literal, get_args

from evoserve.models import Evaluation, EvaluationPage, Front, History, Insights, Job, Result, Statistics
from evoserve.models.base import suggestion
from evoserve.sdk.connection import Call, Connection, path_segment
from evoserve.sdk.pages import paged
from evoserve.sdk.styles import Iteration, Operation

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

Table = Literal["front", "history", "evaluations"]


class JobFindings:
    def __init__(self, connection: Connection, job_id: str) -> None:
        self.id = job_id
        self._connection = connection
        self._path = "/v1/jobs/" + path_segment(job_id, "a job's id")

    @Operation
    async def get(self) -> Job:
        """The job as it stands now."""
        return await self._job()

    @Operation
    async def front(self, limit: int | None = None) -> Front:
        """The Pareto front so far. `limit` picks the points that cover it best."""
        return await self._front(limit)

    @Operation
    async def pick(
        self, weights: Mapping[str, float] | None = None, limits: Mapping[str, float] | None = None
    ) -> Result:
        """The design of the front that best fits your priorities, both given by objective.

        Args:
            weights: How much each matters, whatever its unit. Without any, the knee is picked.
            limits: The worst value that will do. Raises `ConflictError` if no design is within them.
        """
        body = {"weights": weights or {}, "limits": limits or {}}
        return await self._connection.fetch(
            Result, Call("POST", f"{self._path}/front/pick", body=body, idempotent=True)
        )

    @Operation
    async def history(self) -> list[Statistics]:
        """Statistics by generation, thinned to a bounded size."""
        return await self._history()

    @Iteration
    def evaluations(self, *, page_size: int | None = None) -> AsyncGenerator[Evaluation, None]:
        """Every paid evaluation, or a sample of the cheap ones. Pages are fetched as they are needed."""
        return self._evaluations(page_size)

    @Operation
    async def insights(self) -> Insights:
        """Which variables matter, the constraints' margins, recent failures and the cache's savings."""
        return await self._insights()

    @Operation
    async def csv(self, table: Table, limit: int | None = None) -> str:
        """One of the job's tables as CSV."""
        _check_table(table)
        call = Call("GET", f"{self._path}/{table}", query={"format": "csv", "limit": limit})
        return (await self._connection.send(call)).text

    @Operation
    async def to_dataframe(self, table: Table = "evaluations") -> "DataFrame":
        """One of the job's tables, with the columns of its CSV. Needs the extra `pandas`."""
        from evoserve.extras import frames

        _check_table(table)
        if table == "history":
            return frames.of_history(await self._history())
        if table == "front":
            return frames.of_results((await self._front()).points)
        return frames.of_results([evaluation async for evaluation in self._evaluations()])

    @Operation
    async def plot_convergence(self, *, log: bool = False, ax: "Axes | None" = None) -> "Axes":
        """The best and mean value, or a front's hypervolume, by evaluations. Needs the extra `plot`."""
        from evoserve.extras import plots

        return plots.convergence(await self._job(), await self._history(), log, ax)

    @Operation
    async def plot_front(
        self, x: str | None = None, y: str | None = None, *, ax: "Axes | None" = None
    ) -> "Axes":
        """The front and its knee in two objectives, by default the first two. Needs the extra `plot`."""
        from evoserve.extras import plots

        return plots.front(await self._job(), await self._front(), x, y, ax)

    @Operation
    async def plot_importance(self, objective: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """The variables that matter most to an objective, by default the first. Needs the extra `plot`."""
        from evoserve.extras import plots

        return plots.importance(await self._job(), (await self._insights()).importances, objective, ax)

    # An operation cannot await another, which may be blocking. So they share these.

    async def _job(self) -> Job:
        return await self._connection.fetch(Job, Call("GET", self._path))

    async def _front(self, limit: int | None = None) -> Front:
        return await self._connection.fetch(Front, Call("GET", f"{self._path}/front", query={"limit": limit}))

    async def _history(self) -> list[Statistics]:
        return (await self._connection.fetch(History, Call("GET", f"{self._path}/history"))).history

    async def _insights(self) -> Insights:
        return await self._connection.fetch(Insights, Call("GET", f"{self._path}/insights"))

    def _evaluations(self, page_size: int | None = None) -> AsyncGenerator[Evaluation, None]:
        path, query = f"{self._path}/evaluations", {"limit": page_size}
        return paged(self._connection, path, query, EvaluationPage, lambda page: page.evaluations)


def _check_table(table: str) -> None:
    if table not in get_args(Table):
        raise ValueError(f"unknown table '{table}'{suggestion(table, get_args(Table))}")
