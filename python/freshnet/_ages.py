"""A run's ages as arrays: over time, and how they were distributed."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, SupportsIndex, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import InputError

AgeUnit: TypeAlias = Literal["slots", "seconds"]
#: A source's name or index, a list of those, or None for all.
Sources: TypeAlias = str | SupportsIndex | Iterable[str | SupportsIndex] | None

#: The numbers in one array: 800 MB.
MOST_VALUES = 100_000_000
#: The ages at which a distribution is given.
MOST_POINTS = 10_000


@dataclass(frozen=True)
class Chosen:
    """Some of a report's sources. One that was named by itself gets no axis of its own."""

    indices: list[int]
    is_single: bool

    @classmethod
    def of(cls, sources: Sources, names: Sequence[str]) -> Chosen:
        if sources is None:
            return cls(list(range(len(names))), is_single=False)
        places = {name: index for index, name in enumerate(names)}
        if isinstance(sources, str) or not isinstance(sources, Iterable):
            return cls([_index(sources, places)], is_single=True)
        if not (indices := [_index(source, places) for source in sources]):
            raise InputError("`sources` is empty; leave it out for all of them")
        return cls(indices, is_single=False)

    def stack(self, columns: Iterable[ArrayLike]) -> NDArray[np.float64]:
        arrays = [np.asarray(column, np.float64) for column in columns]
        return arrays[0] if self.is_single else np.stack(arrays, axis=-1)


def _index(source: str | SupportsIndex, places: dict[str, int]) -> int:
    index = places.get(source, -1) if isinstance(source, str) else operator.index(source)
    if not 0 <= index < len(places):
        names = list(places)
        known = ", ".join(names) if len(names) <= 6 else f"{names[0]}, …, {names[-1]}"
        raise InputError(
            f"there is no source {source!r}; give one of {known}, "
            f"or an index from 0 to {len(names) - 1}"
        )
    return index


def over_time(native: _native.Ages, chosen: Chosen, slots: range) -> NDArray[np.int64]:
    """The ages in `slots`, which count from the run's first."""
    if slots and native.last_known is not None and slots[-1] > native.last_known:
        raise InputError(
            f"this run is so long that its ages were kept only up to slot {native.last_known:,}, "
            "warm-up included; pass an earlier `stop`"
        )
    if len(slots) * len(chosen.indices) > MOST_VALUES:
        raise InputError(
            f"{len(slots):,} slots of {len(chosen.indices):,} sources are over the limit of "
            f"{MOST_VALUES:,} ages; choose fewer sources, or pass `stop` or `step`"
        )
    ages = native.over_time(chosen.indices, slots.start, slots.stop, slots.step)
    return ages if chosen.is_single else ages.reshape(len(slots), len(chosen.indices))


def ccdf(
    native: _native.Ages, chosen: Chosen, unit: AgeUnit
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    in_seconds = _is_seconds(unit)
    ages = np.unique(np.concatenate([native.corners(each, in_seconds) for each in chosen.indices]))
    most = min(MOST_POINTS, MOST_VALUES // len(chosen.indices))
    if not in_seconds and ages[-1] - ages[0] < most:
        ages = np.arange(ages[0], ages[-1] + 1)
    elif len(ages) > most:
        ages = ages[np.linspace(0, len(ages) - 1, most).astype(int)]
    shares = (native.shares_above(each, in_seconds, ages) for each in chosen.indices)
    return ages, chosen.stack(shares)


def quantile(
    native: _native.Ages, chosen: Chosen, share: ArrayLike, unit: AgeUnit
) -> NDArray[np.float64]:
    shares = np.asarray(share, np.float64)
    if not ((shares >= 0) & (shares <= 1)).all():
        raise InputError(f"a quantile is a share from 0 to 1, such as 0.999, and not {share!r}")
    in_seconds, asked = _is_seconds(unit), shares.ravel().tolist()
    found = (native.quantiles(each, in_seconds, asked) for each in chosen.indices)
    return chosen.stack(np.reshape(ages, shares.shape) for ages in found)


def _is_seconds(unit: object) -> bool:
    if unit not in ("slots", "seconds"):
        raise InputError(f'`unit` is "slots" or "seconds", not {unit!r}')
    return unit == "seconds"
