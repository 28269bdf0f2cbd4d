#!/usr/bin/env python3
"""Times the Python package, each figure beside its baseline in the same run.

pip install . && python3 benches/python_speed.py
"""

import shlex
import statistics
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np

import freshnet

ROUNDS = 5
POLLING = "freshnet/Polling-v0"
GREEDY = shlex.join([sys.executable, str(Path(__file__).parents[1] / "examples/greedy.py")])

#: Does some work, and gives its steps or slots a second.
Timing = Callable[[], float]


def stepping(name: str, steps: int = 30_000) -> float:
    """With random actions that are drawn beforehand, and a reset at each episode's end."""
    env = gymnasium.make(name)
    env.reset(seed=1)
    env.action_space.seed(1)
    actions = [int(env.action_space.sample()) for _ in range(1000)] * (steps // 1000)
    start = time.perf_counter()
    for action in actions:
        _, _, terminated, truncated, _ = env.step(action)
        if terminated or truncated:
            env.reset()
    return steps / (time.perf_counter() - start)


def stepping_many(count: int = 256, steps: int = 11_001) -> float:
    """Through a whole episode of `mixed`, so that its reports and resets are counted too."""
    envs = gymnasium.make_vec(POLLING, num_envs=count)
    envs.reset(seed=1)
    actions = np.random.default_rng(1).integers(10, size=(steps, count))
    start = time.perf_counter()
    for batch in actions:
        envs.step(batch)
    return count * steps / (time.perf_counter() - start)


def simulating(sources: int, slots: int, **policy: Any) -> float:
    """By the report's own time, which leaves out the start of a command."""
    scenario = freshnet.Scenario(
        [
            {"count": sources // 2, "weight": 5, "chunks": 2, "reliability": 0.8},
            {"count": sources // 2, "chunks": 50, "reliability": 0.4},
        ]
    )
    return slots / freshnet.simulate(scenario, slots=slots, warmup=0, **policy).elapsed_seconds


def measure(work: str, timing: Timing, baseline: Timing, target: float) -> bool:
    """The two take turns, so that a busy machine slows both."""
    rounds = [(timing(), baseline()) for _ in range(ROUNDS)]
    rate, baseline_rate = map(statistics.median, zip(*rounds, strict=True))
    ratio = statistics.median(ours / theirs for ours, theirs in rounds)
    print(f"{work:<32}{rate:>12,.0f}{baseline_rate:>12,.0f}{ratio:>9.1f}{target:>9}", flush=True)
    return ratio >= target


def main() -> int:
    # These runs are too short for their ages to mean much.
    warnings.simplefilter("ignore", freshnet.ResultWarning)
    cart_pole = partial(stepping, "CartPole-v1")
    one_line = partial(simulating, policy=lambda view: view.age.argmax())
    command = partial(simulating, policy_command=GREEDY)
    print(f"{'':<32}{'a second':>12}{'baseline':>12}{'ratio':>9}{'target':>9}")
    met = [
        measure("one environment", partial(stepping, POLLING), cart_pole, 1),
        measure("256 environments", stepping_many, cart_pole, 20),
        measure("NumPy, 10 sources", lambda: one_line(10, 200_000), lambda: command(10, 5000), 10),
        measure(
            "NumPy, 1000 sources", lambda: one_line(1000, 40_000), lambda: command(1000, 500), 30
        ),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
