"""What the tests share."""

import csv
import dataclasses
import json
import os
import subprocess
import sysconfig
import time
import types
import typing
from pathlib import Path

import numpy as np

from freshnet import Scenario

ROOT = Path(__file__).parents[2]
COMMAND = Path(sysconfig.get_path("scripts")) / "freshnet"

# Each age is 2, then 3, if these are polled in turn.
PERFECT_PAIR = Scenario([{"count": 2}], slots=1000, policy="greedy")

# Delay, bursts, lost polls and sources with nothing to send: all that a view can show.
AWKWARD = Scenario(
    [
        {"name": "far", "chunks": 4, "reliability": 0.8, "delay": "3ms", "jitter": "1ms"},
        {"name": "bursty", "chunks": 2, "channel": {"reliability": 0.7, "burst": 5}},
        {"name": "slow", "weight": 3, "poll_loss": 0.1, "sampling": {"periodic": "20ms"}},
        {"name": "rare", "sampling": {"random": "30ms"}},
    ],
    slots=600,
    hide_reliability=True,
)


def greedy(view):
    return np.where(view.ready, view.age, 0).argmax() if view.ready.any() else None


def command(*arguments, check=True):
    words = [COMMAND, *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, check=check, timeout=120)


def command_json(*arguments):
    return json.loads(command(*arguments, "--json").stdout)


def choices(folder, names):
    """Each slot's poll, from the slot log of a saved run."""
    with open(Path(folder) / "slots.csv") as log:
        polled = [row["source"] for row in csv.DictReader(log)]
    return [names.index(name) if name else None for name in polled]


def children(pid=None):
    """The processes that any thread of a process has started and not yet reaped."""
    lists = Path(f"/proc/{pid or os.getpid()}/task").glob("*/children")
    return {int(child) for each in lists for child in each.read_text().split()}


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def assert_typed(record, fields):
    """The record's class declares exactly these fields of JSON, with types that fit the values."""
    hints = typing.get_type_hints(type(record))
    differing = set(hints) ^ set(fields)
    assert not differing, f"{type(record).__name__} and the JSON differ in {differing}"
    for name, hint in hints.items():
        assert _fits(getattr(record, name), fields[name], hint), f"`{name}` is no {hint}"


def _fits(value, raw, hint):
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin in (types.UnionType, typing.Union):
        return any(_fits(value, raw, argument) for argument in arguments)
    if origin is typing.Literal:
        return value == raw and value in arguments
    if not isinstance(value, origin or hint):
        return False
    if origin is list:
        return all(_fits(*pair, arguments[0]) for pair in zip(value, raw, strict=True))
    if dataclasses.is_dataclass(hint):
        assert_typed(value, raw)
        return True
    return value == raw
