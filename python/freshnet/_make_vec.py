"""Which copy an environment is, in `make_vec`'s sync and async modes.

They give every copy the same arguments, and no index. So a `seed` among those would give all the
same channel, and the index is read from who is calling.
"""

from __future__ import annotations

import inspect
import multiprocessing
import re
from collections.abc import Iterator
from types import FrameType

from gymnasium.vector import SyncVectorEnv

from ._errors import InputError


def is_making_a_copy() -> bool:
    maker = ("gymnasium.envs.registration", "create_single_env")
    return any(
        (each.f_globals.get("__name__"), each.f_code.co_name) == maker for each in _callers()
    )


def index_of(env: object) -> int:
    """The place of `env` in the vector that is now resetting it."""
    for caller in _callers():
        vector = caller.f_locals.get("self")
        if isinstance(vector, SyncVectorEnv):
            for index, each in enumerate(getattr(vector, "envs", [])):
                if each.unwrapped is env:
                    return index
    if worker := re.fullmatch(r"Worker<\w+>-(\d+)", multiprocessing.current_process().name):
        return int(worker[1])
    raise InputError(
        "this copy cannot tell its place in the vector, so all would meet the same channel; "
        "give `seed` to the vector's reset(), not to make_vec"
    )


def _callers() -> Iterator[FrameType]:
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        yield frame
