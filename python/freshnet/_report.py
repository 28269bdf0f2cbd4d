"""The fields of `report.json`, which docs/reference/results.md explains. None stands for null."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _ages, _native, _plot
from ._ages import AgeUnit, Chosen, Sources
from ._errors import count
from ._plot import Styles
from ._result import Record, Result, frame
from ._scenario import PathLike

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Status: TypeAlias = Literal["complete", "degraded", "interrupted", "failed"]
Verdict: TypeAlias = Literal["met", "missed", "undecided"]
Objective: TypeAlias = Literal["mean", "worst"]
Clock: TypeAlias = Literal["realtime", "lockstep"]
Transport: TypeAlias = Literal["udp", "quic"]


@dataclass(frozen=True)
class Latency(Record):
    """In nanoseconds."""

    p50: int
    p99: int
    p999: int
    max: int
    mean: float
    count: int


@dataclass(frozen=True)
class AgePercentiles(Record):
    """In slots."""

    p50: int
    p95: int
    p99: int
    max: int


@dataclass(frozen=True)
class AgePercentilesInSeconds(Record):
    """Of the sawtooth."""

    p50: float
    p95: float
    p99: float
    max: float


@dataclass(frozen=True)
class Deadline(Record):
    """An age, in slots or in seconds, and the share of the time for which it must hold."""

    age_slots: int | None
    age_seconds: float | None
    must_hold: float
    age_held: float | None
    met: bool | None
    verdict: Verdict | None
    share_above_low: float | None
    share_above_high: float | None
    slots_to_decide: int | None
    conflicts: bool


@dataclass(frozen=True)
class Tail(Record):
    """How a source's age was distributed. A point is an age, and the share of the time above it."""

    source: str
    unit: AgeUnit
    threshold: float | None
    points: list[list[float]]


@dataclass(frozen=True)
class AirTime(Record):
    """Where a medium's time went, in shares that add up to 1."""

    payload: float
    overhead: float
    polls: float
    collisions: float
    retries: float
    idle: float


@dataclass(frozen=True)
class Outage(Record):
    """A time in which a source was away."""

    source: str
    from_slot: int
    until_slot: int | None
    restarted: bool


@dataclass(frozen=True)
class PathPeriod(Record):
    """The real path in a stretch of the run."""

    first_slot: int
    slots: int
    held_slots: int
    path_chunks_per_second: float | None
    queueing_delay_seconds: float | None


@dataclass(frozen=True)
class SourceReport(Record):
    """What a run measured of one source."""

    name: str
    table: int | None
    weight: float
    mean_age_slots: float | None
    mean_age_seconds: float | None
    mean_peak_age_slots: float | None
    mean_peak_age_seconds: float | None
    age_slots: AgePercentiles | None
    age_seconds: AgePercentilesInSeconds | None
    share_above_threshold: float | None
    deadline: Deadline | None
    cost: str | None
    mean_cost: float | None
    mean_cost_ci95: float | None

    polls: int
    chunks: int
    updates: int
    channel_share: float | None
    budget: float | None
    budget_kept: bool | None
    chunks_per_slot: float | None
    bytes_per_second: float | None
    injected_losses: int
    real_losses: int
    late_chunks: int
    stale_chunks: int
    corrupt_chunks: int
    empty_polls: int
    dropped_samples: int | None
    configured_loss: float
    realized_loss: float | None
    estimated_reliability: float | None
    path_chunks_per_second: float | None
    queueing_delay_seconds: float | None

    clock_offset_ns: int | None
    clock_error_bound_ns: int | None
    clock_drift_ppm: float | None
    clock_drift_error_ppm: float | None


@dataclass(frozen=True, repr=False)
class Outcome(Result):
    """How a command that runs a scenario has ended."""

    format: int
    status: Status
    error: str | None
    warnings: list[str]
    version: str
    name: str


@dataclass(frozen=True, repr=False)
class Report(Outcome):
    """What a run measured."""

    policy: str
    policy_command: str | None
    baseline_note: str | None
    policy_parameters: dict[str, Any]
    seed: int
    clock: Clock | None
    transport: Transport | None
    slot_seconds: float
    age_unit: AgeUnit
    window: int
    slots: int
    planned_slots: int
    warmup: int
    elapsed_seconds: float

    weighted_age_slots: float | None
    weighted_age_slots_ci95: float | None
    weighted_age_seconds: float | None
    weighted_age_seconds_ci95: float | None
    objective: Objective
    weighted_cost: float | None
    weighted_cost_ci95: float | None
    worst_weighted_cost: float | None
    worst_weighted_cost_ci95: float | None
    worst_source: str | None
    budgets_kept: bool | None
    settled: bool | None
    unsettled_because: str | None
    warmup_bias_slots: float | None
    memory_slots: float | None
    predicted_weighted_age_slots: float | None
    lower_bound: float | None
    tight_lower_bound: float | None
    sharp_lower_bound: float | None
    cost_lower_bound: float | None
    ratio_to_lower_bound: float | None
    ratio_to_tight_lower_bound: float | None
    ratio_to_sharp_lower_bound: float | None
    no_bounds_because: str | None
    schedule_digest: str
    deadlines_met: bool | None
    verdict: Verdict | None
    slots_to_decide: int | None

    air_time: AirTime | None
    idle_slots: int
    missed_slots: int
    missed_slots_by_percent: list[int]
    held_slots: int
    path_chunks_per_second: float | None
    queueing_delay_seconds: float | None
    path_over_time: list[PathPeriod]
    late_chunks: int
    injected_losses: int
    real_losses: int
    repeated_polls: int
    stray_packets: int
    unread_updates: int | None
    outages: list[Outage]

    decision_ns: Latency | None
    round_trip_ns: Latency | None
    slot_lateness_ns: Latency | None
    timer_cost_ns: int | None
    suggested_slot_seconds: float | None
    cpu: int | None

    sources: list[SourceReport]
    tails: list[Tail]

    @classmethod
    def load(cls, folder: PathLike) -> Report:
        """Reads the report of a saved run, however it ended."""
        return cls._from_native(_native.open_report(folder))

    def to_frame(self) -> pd.DataFrame:
        """A row for each source, indexed by its name."""
        return frame(self.to_dict()["sources"]).set_index("name")

    def ages(
        self, sources: Sources = None, *, start: int = 0, stop: int | None = None, step: int = 1
    ) -> NDArray[np.int64]:
        """The age in slots, with a row for each measured slot and a column for each source.

        Args:
            sources: A list of names or indices. A single one gives a flat array.
            start: With `stop` and `step`, the rows to take, as in a slice.
        """
        return _ages.over_time(
            self._get_extra(), self._chosen(sources), self._slots(start, stop, step)
        )

    def ccdf(
        self, sources: Sources = None, *, unit: AgeUnit = "slots"
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Rising ages, and for each source a column with the share of the time above them."""
        return _ages.ccdf(self._get_extra(), self._chosen(sources), unit)

    def quantile(
        self, share: ArrayLike, sources: Sources = None, *, unit: AgeUnit = "slots"
    ) -> NDArray[np.float64]:
        """The least age that each source stayed within for a `share` of the time, such as 0.999."""
        return _ages.quantile(self._get_extra(), self._chosen(sources), share, unit)[()]

    def plot_ages(
        self,
        ax: Axes | None = None,
        sources: Sources = None,
        *,
        start: int = 0,
        stop: int | None = None,
        step: int = 1,
        styles: Styles = None,
    ) -> Axes:
        """Draws `ages()` on matplotlib's axes. By default, those of 1000 slots.

        `styles` gives arguments of `Axes.plot` by source, as in `{"imu-1": {"color": "C3"}}`.
        """
        if stop is None and start >= 0:
            stop = start + 1000 * step
        ages = self.ages(sources, start=start, stop=stop, step=step)
        slots, labels = np.array(self._slots(start, stop, step)), ("slot", "age (slots)")
        return _plot.sources(ax, slots, ages, self._names(sources), labels, styles, "default")

    def plot_ccdf(
        self,
        ax: Axes | None = None,
        sources: Sources = None,
        *,
        unit: AgeUnit | None = None,
        styles: Styles = None,
    ) -> Axes:
        """Draws `ccdf()` with a log scale for the tail. By default, in the report's `age_unit`."""
        unit = unit or self.age_unit
        ages, shares = self.ccdf(sources, unit=unit)
        name, drawstyle = ("slots", "steps-post") if unit == "slots" else ("s", "default")
        labels = f"age ({name})", "share of the time above it"
        ax = _plot.sources(ax, ages, shares, self._names(sources), labels, styles, drawstyle)
        ax.set_yscale("log")
        return ax

    def _chosen(self, sources: Sources) -> Chosen:
        return Chosen.of(sources, [source.name for source in self.sources])

    def _names(self, sources: Sources) -> list[str]:
        return [self.sources[index].name for index in self._chosen(sources).indices]

    def _slots(self, start: int, stop: int | None, step: int) -> range:
        measured = range(self.warmup + 1, self.warmup + self.slots + 1)
        return measured[start : stop : count("step", step, 2**63)]
