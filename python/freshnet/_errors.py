"""Exceptions and warnings."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Iterable
from numbers import Integral
from typing import TYPE_CHECKING

from . import _native

if TYPE_CHECKING:
    from ._result import Result


class Error(Exception):
    """Anything that freshnet raises of its own."""

    __module__ = "freshnet"


class InputError(Error, ValueError):
    """A fault in what was given: a scenario, a setting or a policy's choice."""

    __module__ = "freshnet"


class RunError(Error, RuntimeError):
    """A run could not begin, or ended early."""

    __module__ = "freshnet"
    #: The report or comparison up to then, if there is one.
    partial: Result | None = None


class ResultWarning(UserWarning):
    """Something to check before a result is trusted."""

    __module__ = "freshnet"


def warn(messages: Iterable[str] = ()) -> None:
    """Issues these and whatever the native module has logged, at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    for message in dict.fromkeys([*_native.take_warnings(), *messages]):
        warnings.warn(message, ResultWarning, stacklevel=level)


def check_ending(result: Result, status: str, error: str | None) -> None:
    """Raises if a run or a comparison ended early, so that no part is taken for the whole."""
    if status in ("failed", "interrupted"):
        failure = RunError(error or "a signal ended it early")
        failure.partial = result
        raise failure
    if status == "degraded":
        warn(["the status is `degraded`: a source was away for some of the slots"])


def count(name: str, value: object, most: int = 2**32) -> int:
    if not isinstance(value, Integral) or not 1 <= int(value) <= most:
        raise InputError(f"`{name}` must be a whole number from 1 to {most:,}, not {value!r}")
    return int(value)
