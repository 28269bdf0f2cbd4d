"""Undoes a side effect of pinning a run to one CPU."""

import contextlib
import os
import sys
import threading
from collections.abc import Iterator

#: The threads that are running a testbed, and are pinned on purpose.
_base_stations: set[int] = set()


@contextlib.contextmanager
def freeing_new_threads() -> Iterator[None]:
    """Frees the threads that a policy starts during a run, such as PyTorch's pool.

    They inherit the run's CPU, and would slow down all that the notebook does next.
    """
    if sys.platform != "linux":
        yield
        return
    allowed, before = os.sched_getaffinity(0), _threads()
    _base_stations.add(threading.get_native_id())
    try:
        yield
    finally:
        _base_stations.discard(threading.get_native_id())
        # While another run goes on, its threads cannot be told from the policy's.
        for thread in set() if _base_stations else _threads() - before:
            # It may have ended since.
            with contextlib.suppress(OSError):
                if len(os.sched_getaffinity(thread)) == 1:
                    os.sched_setaffinity(thread, allowed)


def _threads() -> set[int]:
    try:
        return {int(name) for name in os.listdir("/proc/self/task")}
    except OSError:
        return set()
