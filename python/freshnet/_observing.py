"""What an agent observes, where that is whole numbers and not the scaled features."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from . import _native
from ._errors import InputError, count

#: One or more of `_native.COUNTS`, or None for the scaled features.
Observe: TypeAlias = str | Iterable[str] | None

AGES = ("age", "system_time")
#: No run is longer.
LONGEST_AGE = 2 * 10**12


@dataclass(frozen=True)
class Counts:
    """These arrays of the view, for the first source, then for the second, and so on."""

    names: list[str]
    #: Higher ages are observed as this.
    max_age: int

    @classmethod
    def of(cls, observe: Observe, max_age: int | None, oldest: int = LONGEST_AGE) -> Counts | None:
        if observe is None:
            if max_age is not None:
                raise InputError('`max_age` caps raw ages, so it needs observe="age"')
            return None
        is_list = isinstance(observe, Iterable) and not isinstance(observe, str)
        names: list[object] = list(observe) if is_list else [observe]
        if not names or not all(name in _native.COUNTS for name in names):
            known = ", ".join(f'"{name}"' for name in _native.COUNTS)
            raise InputError(f"`observe` takes one or a list of {known}, not {observe!r}")
        if max_age is not None:
            oldest = min(oldest, count("max_age", max_age, LONGEST_AGE))
        return cls(list(map(str, names)), oldest)

    def space(self, scenario: _native.Scenario) -> spaces.MultiDiscrete:
        highest = [
            self.max_age if name in AGES else 1 if name == "ready" else chunks
            for chunks in scenario.chunks
            for name in self.names
        ]
        return spaces.MultiDiscrete(np.array(highest) + 1)

    def of_view(self, view: _native.View) -> NDArray[np.int64]:
        arrays = [
            np.minimum(getattr(view, name), self.max_age) if name in AGES else getattr(view, name)
            for name in self.names
        ]
        return np.stack(arrays, axis=1, dtype=np.int64).ravel()
