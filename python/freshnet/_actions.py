"""What an agent's actions stand for."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

from . import _native
from ._errors import InputError

GrantSizes: TypeAlias = Iterable[int | None] | None


@dataclass(frozen=True)
class Actions:
    """For each source one with each size of grant, and perhaps a last that idles."""

    sizes: list[int | None]
    can_idle: bool

    @classmethod
    def of(cls, scenario: _native.Scenario, grant_sizes: GrantSizes, idle: bool) -> Actions:
        sizes = checked_sizes(grant_sizes)
        largest = max(size or 1 for size in sizes)
        if largest > scenario.largest_grant:
            raise InputError(
                f"`grant_sizes` has {largest}, and this scenario grants at most "
                f"{scenario.largest_grant}; more needs a medium, and a `grant` that allows it"
            )
        return cls(sizes, bool(idle))

    def count(self, sources: int) -> int:
        return sources * len(self.sizes) + self.can_idle


def checked_sizes(grant_sizes: GrantSizes) -> list[int | None]:
    if grant_sizes is None:
        return [None]
    is_list = isinstance(grant_sizes, Iterable) and not isinstance(grant_sizes, str)
    if not is_list or not (sizes := list(grant_sizes)):
        raise InputError(f"`grant_sizes` must be a list such as [1, 4, 16], not {grant_sizes!r}")
    return _native.read_grant_sizes(sizes)
