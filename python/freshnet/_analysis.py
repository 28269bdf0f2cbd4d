"""A scenario's lower bounds and closed forms."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from . import _native
from ._result import Record, Result, frame
from ._scenario import ScenarioLike, resolve

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Randomized(Record):
    """The best randomized policy of its kind."""

    weighted_age_slots: float
    probabilities: list[float]


@dataclass(frozen=True, repr=False)
class Analysis(Result):
    """Weighted ages in slots. All are None if the theory does not hold for the scenario.

    `cost_lower_bound` and `optimum` are of the scenario's objective, and the first allows for its
    budgets.
    """

    format: int
    name: str
    lower_bound: float | None
    tight_lower_bound: float | None
    sharp_lower_bound: float | None
    cost_lower_bound: float | None
    srp: Randomized | None
    nsrp: Randomized | None
    srp_optimality_ratio: float | None
    max_weight_optimality_ratio: float | None
    optimum: float | None
    no_bounds_because: str | None
    no_cost_bound_because: str | None
    no_closed_forms_because: str | None

    def to_frame(self) -> pd.DataFrame:
        """One row."""
        return frame([self.to_dict()])


def analyze(scenario: ScenarioLike, *, optimum: bool = False, **settings: object) -> Analysis:
    """Gives the lower bounds and closed forms.

    With `optimum`, also the least weighted cost of any policy, for two or three small sources.
    """
    return Analysis._from_native(_native.analyze(resolve(scenario, settings)._native, optimum))
