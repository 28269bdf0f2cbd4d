"""Several policies on one scenario. docs/tasks/experiments.md explains the fields."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from . import _native, _plot
from ._affinity import freeing_new_threads
from ._batch import Policies, batch_options
from ._errors import check_ending, count, warn
from ._one_run import Cpu, Duration
from ._plot import Styles
from ._report import AirTime, Clock, Latency, Objective, Outcome, Status, Transport, Verdict
from ._result import Record, flat, frame
from ._scenario import PathLike, ScenarioLike, resolve

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Decisions(Record):
    """In nanoseconds: the median over the runs of each percentile, and the largest of all."""

    p50: int
    p99: int
    p999: int
    max: int


@dataclass(frozen=True)
class Measured(Record):
    """One run of one policy."""

    seed: int
    status: Status
    weighted_age_slots: float | None
    weighted_age_seconds: float | None
    settled: bool | None
    schedule_digest: str
    missed_slots: int
    late_chunks: int
    decision_ns: Latency | None
    verdict: Verdict | None
    weighted_cost: float | None
    worst_weighted_cost: float | None
    budgets_kept: bool | None


@dataclass(frozen=True)
class SourceMeans(Record):
    """One source under one policy, over the seeds."""

    source: str
    mean_age_slots: float | None
    mean_age_slots_ci95: float | None
    mean_peak_age_slots: float | None
    mean_peak_age_slots_ci95: float | None
    p99_age_slots: float | None
    p99_age_slots_ci95: float | None
    max_age_slots: float | None
    max_age_slots_ci95: float | None
    share_above_threshold: float | None
    share_above_threshold_ci95: float | None
    must_hold: float | None
    deadline_met: bool | None
    verdict: Verdict | None
    mean_age_seconds: float | None
    mean_age_seconds_ci95: float | None
    mean_peak_age_seconds: float | None
    mean_peak_age_seconds_ci95: float | None
    p99_age_seconds: float | None
    p99_age_seconds_ci95: float | None
    max_age_seconds: float | None
    max_age_seconds_ci95: float | None
    channel_share: float | None
    polls: float | None
    mean_cost: float | None
    mean_cost_ci95: float | None
    budget: float | None
    budget_kept: bool | None
    highest_age_slots: float | None
    highest_age_seconds: float | None
    age_held: float | None


@dataclass(frozen=True)
class Standing(Record):
    """One policy, over the seeds."""

    policy: str
    tuned_policy: str | None
    policy_command: str | None
    baseline: bool
    rank: int
    score: float | None
    score_ci95: float | None
    score_behind_first: float | None
    score_behind_first_ci95: float | None
    deadlines_met: bool | None
    weighted_age_slots: float | None
    weighted_age_slots_ci95: float | None
    weighted_age_seconds: float | None
    weighted_age_seconds_ci95: float | None
    settled: bool | None
    predicted_weighted_age_slots: float | None
    ratio_to_lower_bound: float | None
    ratio_to_tight_lower_bound: float | None
    ratio_to_sharp_lower_bound: float | None
    behind_best_slots: float | None
    behind_best_slots_ci95: float | None
    decision_ns: Decisions | None
    missed_slots: int
    verdict: Verdict | None
    slots_to_decide: int | None
    weighted_cost: float | None
    weighted_cost_ci95: float | None
    worst_weighted_cost: float | None
    worst_weighted_cost_ci95: float | None
    budgets_kept: bool | None
    cost_lower_bound: float | None
    air_time: AirTime | None
    sources: list[SourceMeans]
    runs: list[Measured]


@dataclass(frozen=True, repr=False)
class Comparison(Outcome):
    """What `compare` measured. `comparison["mine"]` is the standing of that policy."""

    clock: Clock | None
    transport: Transport | None
    slot_seconds: float
    slots: int
    warmup: int
    seeds: list[int]
    lower_bound: float | None
    tight_lower_bound: float | None
    sharp_lower_bound: float | None
    cost_lower_bound: float | None
    no_bounds_because: str | None
    objective: Objective
    rank_by: str
    deadlines_met: bool | None
    verdict: Verdict | None
    baselines_note: str | None
    timer_cost_ns: int | None
    policies: list[Standing]

    def __getitem__(self, label: str) -> Standing:
        return {standing.policy: standing for standing in self.policies}[label]

    def to_frame(self) -> pd.DataFrame:
        """A row for each policy, indexed by its label."""
        return frame(self.to_dict()["policies"]).set_index("policy")

    def runs_frame(self) -> pd.DataFrame:
        """A row for each policy and seed."""
        return self._frame_of("runs")

    def sources_frame(self) -> pd.DataFrame:
        """A row for each policy and source."""
        return self._frame_of("sources")

    def plot(
        self,
        ax: Axes | None = None,
        figure: str | None = None,
        *,
        bound: bool = True,
        styles: Styles = None,
    ) -> Axes:
        """Draws each policy's figure and its interval on matplotlib's axes, the best at the top.

        Args:
            figure: A column of `to_frame()`. By default, the scenario's objective.
            bound: Whether to draw the lower bound, where there is one.
            styles: Arguments of `Axes.plot` by policy, or for "bound".
        """
        rows = [flat(row) for row in self.to_dict()["policies"]]
        return _plot.comparison(ax, json.loads(self._get_extra()), rows, figure, bound, styles)

    def _frame_of(self, part: str) -> pd.DataFrame:
        standings = self.to_dict()["policies"]
        return frame({"policy": each["policy"], **row} for each in standings for row in each[part])


def compare(
    scenario: ScenarioLike,
    policies: Policies | None = None,
    *,
    seeds: int | None = None,
    external: Mapping[str, str] | None = None,
    baselines: bool = False,
    rank_by: str = "objective",
    time_decisions: bool = False,
    out: PathLike | None = None,
    version: str | None = None,
    jobs: int | None = None,
    timeout: Duration = "10s",
    cpu: Cpu = "auto",
    pack: int = 1,
    **settings: object,
) -> Comparison:
    """Runs policies on the same channel draws, and ranks them, as `freshnet compare` does.

    Args:
        scenario: A built-in name, a file, a saved run's folder or a `Scenario`.
        policies: Names and callables, as a list or as a dict from labels. Each run gets its own
            deep copy of a callable. By default, the built-in policies.
        seeds: How many, from `seed` on. By default 5, or 3 over sockets.
        external: More policies, as a dict from labels to shell commands.
        baselines: Whether to add sending without a schedule.
        rank_by: The figure to rank by, such as "p99.9" or "camera.mean". By default, the
            weighted age, or the cost if the scenario has one.
        time_decisions: Whether to time each decision in memory too.
        out: A folder for the results. A second call runs only what it lacks.
        version: Lets that folder keep the runs of callables, for calls with the same version.
            Without it they are run again, since nothing shows whether a callable has changed.
        jobs: Runs at a time. By default one for each core, or 1 if there is a callable.
        timeout: As for `run`, and so are `cpu` and `pack`.
        **settings: Top-level keys to override. With `clock` or `transport`, it runs over sockets.
    """
    options = batch_options(
        policies,
        settings,
        external=external,
        baselines=baselines,
        rank_by=[rank_by],
        time_decisions=time_decisions,
        jobs=jobs,
        timeout=timeout,
        cpu=cpu,
        pack=pack,
        out=out,
        version=version,
    )
    native = resolve(scenario, settings)._native
    with freeing_new_threads():
        shown = _native.compare(native, None if seeds is None else count("seeds", seeds), options)
    comparison = Comparison._from_native(shown)
    check_ending(comparison, comparison.status, comparison.error)
    warn(comparison.warnings)
    return comparison
