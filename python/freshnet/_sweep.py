"""A grid of scenarios, policies and seeds. docs/tasks/experiments.md explains the columns."""

from __future__ import annotations

import base64
import json
import os
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from . import _native, _plot, _toml
from ._affinity import freeing_new_threads
from ._batch import Policies, batch_options
from ._errors import warn
from ._one_run import Cpu, Duration
from ._plot import Styles
from ._report import Clock, Transport
from ._result import Result, frame
from ._scenario import PathLike, ScenarioLike, resolve

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Table: TypeAlias = Mapping[str, object]

MOST_PLOTS_SHOWN = 4


@dataclass(frozen=True, repr=False)
class Sweep(Result):
    """What `sweep` measured. Each row is a dict, which starts with the varied keys."""

    format: int
    version: str
    name: str
    clock: Clock | None
    transport: Transport | None
    seeds: list[int]
    baselines_note: str | None
    summary: list[dict[str, Any]]
    sources: list[dict[str, Any]]
    runs: list[dict[str, Any]]

    @property
    def plots(self) -> dict[str, bytes]:
        """The content of each plot, by its file's name, such as "age.pdf"."""
        return dict(vars(self)["_plots"])

    def to_frame(self) -> pd.DataFrame:
        """A row for each combination of varied values and each policy, as in summary.csv."""
        return frame(self.summary)

    def runs_frame(self) -> pd.DataFrame:
        """A row for each run, as in results.csv."""
        return frame(self.runs)

    def sources_frame(self) -> pd.DataFrame:
        """A row for each point, policy and source, as in sources.csv."""
        return frame(self.sources)

    def plot(
        self,
        ax: Axes | None = None,
        figure: str | None = None,
        *,
        where: Table | None = None,
        bound: bool = True,
        styles: Styles = None,
    ) -> Axes:
        """Draws a line for each policy, with its intervals, on matplotlib's axes.

        Args:
            figure: A column of `to_frame()`. By default, the scenario's objective.
            where: A value for each varied key but the one that is to run along x.
            bound: Whether to draw the lower bound, where there is one.
            styles: Arguments of `Axes.plot` by policy, or for "bound", as in
                `{"mine": {"color": "C3", "label": "Algorithm 1"}}`.
        """
        outline = json.loads(self._get_extra())
        return _plot.sweep(ax, outline, self.summary, figure, where or {}, bound, styles)

    def _repr_html_(self) -> str:
        drawings = [
            f'<img alt="{escape(name)}" style="max-width:100%" '
            f'src="data:image/svg+xml;base64,{base64.b64encode(content).decode()}">'
            for name, content in self.plots.items()
            if name.endswith(".svg") and not name.startswith("ratio")
        ]
        return "".join(drawings[:MOST_PLOTS_SHOWN]) + super()._repr_html_()


def sweep(
    scenario: ScenarioLike | None = None,
    policies: Policies | None = None,
    *,
    vary: Table | Sequence[Table] | None = None,
    random: Sequence[Table] | None = None,
    seeds: int | Sequence[int] | None = None,
    networks: int | Sequence[int] | None = None,
    title: str | None = None,
    plot: Table | None = None,
    out: PathLike | None = None,
    version: str | None = None,
    external: Mapping[str, str] | None = None,
    baselines: bool = False,
    rank_by: str | Iterable[str] = (),
    time_decisions: bool = False,
    jobs: int | None = None,
    timeout: Duration = "10s",
    cpu: Cpu = "auto",
    pack: int = 1,
    **settings: object,
) -> Sweep:
    """Runs a grid of scenarios, policies and seeds, as `freshnet sweep` does.

    It takes the arguments of `compare` too. Each argument replaces what a sweep file says.

    Args:
        scenario: A sweep's name or file, or any scenario. Leave it out if `random` draws all the
            sources.
        vary: The values of each key, as in `{"camera.chunks": [10, 20], "slot": ["1ms", "2ms"]}`,
            or a list of dicts with the keys of `[[vary]]` tables.
        random: Dicts with the keys of `[[random]]` tables.
        seeds: As in the `[sweep]` table, and so are `networks`, `title` and `plot`.
    """
    options = batch_options(
        policies,
        settings,
        external=external,
        baselines=baselines,
        rank_by=rank_by,
        time_decisions=time_decisions,
        jobs=jobs,
        timeout=timeout,
        cpu=cpu,
        pack=pack,
        out=out,
        version=version,
    )
    changes: list[str] = []
    if scenario is None:
        if not random:
            raise TypeError("sweep needs a scenario, or `random` to draw the sources from")
        document = _native.Document("sweep", "", "")
    elif isinstance(scenario, str | os.PathLike):
        document = _native.Document.locate(scenario)
    else:
        scenario = resolve(scenario, {})
        document, changes = scenario._document, list(scenario._changes)
    if isinstance(vary, Mapping):
        vary = [_vary_table(column, values) for column, values in vary.items()]
    document = document.as_sweep(
        [*changes, _toml.lines(settings)],
        _toml.lines({"seeds": seeds, "networks": networks, "title": title, "plot": plot}),
        _toml.lines({"vary": vary, "random": random}),
    )
    given = [key for key, value in settings.items() if value is not None]

    with tempfile.TemporaryDirectory() as scratch, freeing_new_threads():
        folder = Path(scratch if out is None else out)
        result = Sweep._from_native(_native.sweep(document, given, {**options, "out": folder}))
        files = sorted(path for path in (folder / "plots").iterdir() if path.is_file())
        vars(result)["_plots"] = {path.name: path.read_bytes() for path in files}
    warn()
    return result


def _vary_table(column: str, values: object) -> Table:
    """Reads "chunks", "camera.chunks", "channel.burst" or "camera.channel.burst"."""
    parts = column.split(".")
    has_field = len(parts) > 1 and parts[-2] in _native.source_keys()
    source, key = parts[: -1 - has_field], parts[-1 - has_field :]
    return {"source": ".".join(source) or None, "key": ".".join(key), "values": values}
