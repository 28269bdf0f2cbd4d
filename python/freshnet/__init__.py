"""A network emulator for Age of Information scheduling over real UDP and QUIC sockets.

    def oldest(view):
        return view.age.argmax()

    freshnet.simulate("mixed", policy=oldest)
    freshnet.run("mixed", policy=oldest, transport="quic")

Importing it registers the Gymnasium environment `freshnet/Polling-v0`.
"""

import sys

import gymnasium

import _freshnet_command

from . import _native
from ._agent import as_policy
from ._analysis import Analysis, Randomized, analyze
from ._capacity import Capacity, Limit, Tightest, Trial, capacity
from ._compare import Comparison, Decisions, Measured, SourceMeans, Standing, compare
from ._errors import Error, InputError, ResultWarning, RunError
from ._native import View
from ._one_run import Policy, run, simulate
from ._report import (
    AgePercentiles,
    AgePercentilesInSeconds,
    AirTime,
    Deadline,
    Latency,
    Outage,
    PathPeriod,
    Report,
    SourceReport,
)
from ._scenario import Scenario
from ._sweep import Sweep, sweep

__version__ = _native.VERSION
__all__ = [
    "AgePercentiles",
    "AgePercentilesInSeconds",
    "AirTime",
    "Analysis",
    "Capacity",
    "Comparison",
    "Deadline",
    "Decisions",
    "Error",
    "InputError",
    "Latency",
    "Limit",
    "Measured",
    "Outage",
    "PathPeriod",
    "Policy",
    "Randomized",
    "Report",
    "ResultWarning",
    "RunError",
    "Scenario",
    "SourceMeans",
    "SourceReport",
    "Standing",
    "Sweep",
    "Tightest",
    "Trial",
    "View",
    "analyze",
    "as_policy",
    "capacity",
    "compare",
    "run",
    "simulate",
    "sweep",
]

_native.keep_warnings()
_native.set_interpreter(sys.executable or "python3", _freshnet_command.ARGUMENTS)

if "freshnet/Polling-v0" not in gymnasium.registry:
    gymnasium.register(
        "freshnet/Polling-v0",
        entry_point="freshnet.env:PollingEnv",
        vector_entry_point="freshnet.vector:PollingVectorEnv",
    )
