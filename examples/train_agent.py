#!/usr/bin/env python3
"""Trains an agent on two sources, sets it against the exact optimum, and runs it over QUIC.

pip install ".[sb3]" && python3 examples/train_agent.py [SEED]
"""

import sys
import time

import torch
from stable_baselines3 import PPO

import freshnet
from freshnet.sb3 import PollingVecEnv

SCENARIO = "two-sources"
STEPS = 160_000

# A network this small is fastest on one thread.
torch.set_num_threads(1)
seed = int(sys.argv[1]) if len(sys.argv) > 1 else 1

# Returns here are in the hundreds, which ReLU units and a high rate reach far sooner than the
# defaults. An update takes under ten slots, so the agent need not look much further ahead.
agent = PPO(
    "MlpPolicy",
    PollingVecEnv(SCENARIO, num_envs=32),
    policy_kwargs={"activation_fn": torch.nn.ReLU},
    learning_rate=2e-3,
    gamma=0.95,
    n_steps=128,
    batch_size=256,
    seed=seed,
    device="cpu",
)
start = time.perf_counter()
agent.learn(STEPS)
print(f"trained for {STEPS:,} slots in {time.perf_counter() - start:.0f} s")
policy = freshnet.as_policy(agent)

# No training episode had this seed, so the channel is new to the agent.
report = freshnet.simulate(SCENARIO, policy, slots=50_000, seed=1000 + seed)
age, optimum = report.weighted_age_slots, freshnet.analyze(SCENARIO, optimum=True).optimum
assert age and optimum
print(f"in memory: weighted age {age:.2f} ± {report.weighted_age_slots_ci95:.2f} slots")
print(f"the optimum is {optimum:.2f}, and the agent is {age / optimum - 1:.1%} above it")

in_memory = freshnet.simulate(SCENARIO, policy, slots=5000)
lockstep = freshnet.run(SCENARIO, policy, slots=5000, transport="quic", clock="lockstep")
is_same = lockstep.schedule_digest == in_memory.schedule_digest
print(f"lockstep over QUIC: {'the same' if is_same else 'ANOTHER'} schedule as in memory")

real = freshnet.run(SCENARIO, policy, slots=5000, transport="quic", slot="2ms")
assert real.decision_ns
print(
    f"realtime over QUIC: weighted age {real.weighted_age_slots:.2f} slots of 2 ms, "
    f"{real.missed_slots} of {real.slots} missed"
)
print(
    f"decision latency: median {real.decision_ns.p50 / 1e3:.0f} µs, "
    f"99th percentile {real.decision_ns.p99 / 1e3:.0f} µs"
)
sys.exit(0 if is_same and age < 1.1 * optimum else 1)
