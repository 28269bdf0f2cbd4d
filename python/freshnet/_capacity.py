"""How far a key can go. docs/tasks/deadlines.md explains the fields."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import TYPE_CHECKING, Literal, TypeAlias

from . import _native
from ._affinity import freeing_new_threads
from ._batch import Policies, batch_options
from ._errors import check_ending, warn
from ._one_run import Duration
from ._report import Deadline, Outcome, Verdict
from ._result import Record, frame
from ._scenario import PathLike, ScenarioLike, resolve

if TYPE_CHECKING:
    import pandas as pd

Find: TypeAlias = Literal["largest", "least"]
#: As a scenario takes it, such as 20 or "64 KiB".
Value: TypeAlias = str | float | timedelta


@dataclass(frozen=True)
class Tightest(Record):
    """The deadline that fared worst in a run."""

    source: str
    table: str
    share_above_threshold: float
    deadline: Deadline
    table_share: float
    cause: Literal["sampling", "outages"] | None


@dataclass(frozen=True)
class Trial(Record):
    """The run that gave one value its verdict."""

    value: int | float
    verdict: Verdict
    slots: int
    warmup: int
    slot_seconds: float
    slots_to_decide: int | None
    tuned_policy: str
    schedule_digest: str
    weighted_age_slots: float | None
    weighted_age_seconds: float | None
    settled: bool | None
    budgets_kept: bool | None
    load: float
    tightest: Tightest


@dataclass(frozen=True)
class Limit(Record):
    """One policy's search. Its values are numbers of the result's `unit`."""

    policy: str
    baseline: bool
    limit: int | float | None
    outcome: Literal["found", "undecided", "past_range", "none", "unfinished"]
    undecided: list[int | float] | None
    missed_at: int | float | None
    binds: str | None
    budgets_kept: bool | None
    trials: list[Trial]


@dataclass(frozen=True, repr=False)
class Capacity(Outcome):
    """What `capacity` found. `result["adaptive"].limit` is that policy's limit."""

    vary: list[str]
    find: Find
    unit: str
    range: list[int | float]
    seed: int
    most_slots: int
    policies: list[Limit]

    def __getitem__(self, label: str) -> Limit:
        return {limit.policy: limit for limit in self.policies}[label]

    def to_frame(self) -> pd.DataFrame:
        """A row for each policy, indexed by its label."""
        limits = self.to_dict()["policies"]
        # Its ends are a list, which a frame leaves out, or else None.
        rows = ({key: each[key] for key in each if key != "undecided"} for each in limits)
        return frame(rows).set_index("policy")

    def trials_frame(self) -> pd.DataFrame:
        """A row for each policy and value that was tried."""
        limits = self.to_dict()["policies"]
        return frame({"policy": each["policy"], **row} for each in limits for row in each["trials"])


def capacity(
    scenario: ScenarioLike,
    vary: str | Iterable[str],
    policies: Policies | None = None,
    *,
    from_: Value | None = None,
    to: Value | None = None,
    step: Value | None = None,
    find: Find | None = None,
    until_decided: int | None = None,
    external: Mapping[str, str] | None = None,
    baselines: bool = False,
    out: PathLike | None = None,
    jobs: int | None = None,
    timeout: Duration = "10s",
    **settings: object,
) -> Capacity:
    """Finds how far a key can go while the deadlines hold, as `freshnet capacity` does.

    Args:
        scenario: A built-in name, a file, a saved run's folder or a `Scenario`.
        vary: A numeric key such as "robot.count", or several that all take one value.
        policies: As for `compare`. By default, the built-in policies and the baselines.
        from_: The least value to try. By default it is far below the scenario's.
        to: The largest value to try. By default it is far above.
        step: The distance between values. By default 1 for a count, or else about 2%.
        find: Whether the limit is the "largest" or the "least" value that works. By default the
            key decides.
        until_decided: The slots of the longest run for one value, in place of the default.
        external: As for `compare`, and so are `baselines`, `jobs` and `timeout`.
        out: A new or empty folder for the results and a page.
        **settings: Top-level keys to override.
    """
    if "clock" in settings or "transport" in settings:
        raise TypeError("a search runs in memory, so it takes no `clock` or `transport`")
    keys = vary.split(",") if isinstance(vary, str) else vary
    if isinstance(keys, Mapping) or not isinstance(keys, Iterable):
        raise TypeError('`vary` takes a key, such as "robot.count"; `from_` and `to` give a range')
    search = {
        "vary": [str(key) for key in keys],
        "from": _text(from_),
        "to": _text(to),
        "step": _text(step),
        "find": _text(find),
        # Every value is run until it is decided, so True adds nothing.
        "until_decided": None if until_decided is True else _text(until_decided),
    }
    options = batch_options(
        policies,
        settings,
        external=external,
        baselines=baselines,
        rank_by=[],
        time_decisions=False,
        jobs=jobs,
        timeout=timeout,
        cpu="auto",
        pack=1,
        out=out,
        version=None,
    )
    native = resolve(scenario, settings)._native
    with freeing_new_threads():
        result = Capacity._from_native(_native.capacity(native, search, options))
    check_ending(result, result.status, result.error)
    warn(result.warnings)
    return result


def _text(value: Value | None) -> str | None:
    if isinstance(value, timedelta):
        return f"{value / timedelta(milliseconds=1)}ms"
    return None if value is None else str(value)
