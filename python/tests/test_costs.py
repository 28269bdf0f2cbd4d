"""Costs, budgets and the objective in views, rewards and results."""

import copy
import math
import pickle

import gymnasium
import numpy as np
import pytest

import freshnet

NAME = "freshnet/Polling-v0"
GOALS = freshnet.Scenario(
    [
        {"name": "a", "weight": 3, "cost": "ms^2", "budget": "25%"},
        {"name": "b", "age_threshold": "5ms", "must_hold": "90%"},
        {"name": "c", "cost": "age > 3", "age_threshold": "7 slots", "must_hold": 0.5},
    ],
    slot="2ms",
    slots=300,
    warmup=30,
    objective="worst",
)


def test_a_view_has_the_goals_and_so_has_its_copy():
    views = []
    freshnet.simulate(GOALS, lambda view: views.append(view) or (view.slot - 1) % 3)
    # After polls of a, b, c and a, the ages are 2, 4 and 3.
    for view in views[4], copy.deepcopy(views[4]), pickle.loads(pickle.dumps(views[4])):
        assert view.cost.tolist() == [16, 4, 0]
        assert view.cost_at(view.age + 1).tolist() == [36, 5, 1]
        assert view.cost_at([1.5, 1, 1]).tolist() == [9, 1, 0]
        assert view.budget.tolist() == [0.25, 1, 1]
        assert view.channel_seconds.tolist() == [0.004, 0.002, 0.002]
        assert view.deadline_seconds.tolist() == [math.inf, 0.005, math.inf]
        assert view.deadline_slots.tolist() == [math.inf, math.inf, 7]
        assert view.must_hold.tolist() == [0, 0.9, 0.5]
        assert view.objective == "worst"
    with pytest.raises(freshnet.InputError, match="each of the 3 sources"):
        views[0].cost_at([1, 2])


def test_the_reward_is_minus_the_weighted_cost():
    env = gymnasium.make(NAME, scenario=GOALS)
    env.reset(seed=1)
    steps = [env.step(slot % 3) for slot in range(330)]
    # Each age is 2, 3 and 4 in turn.
    cost = (3 * (16 + 36 + 64) / 3 + 3 + 1 / 3) / 3
    assert np.mean([step[1] for step in steps[30:]]) == pytest.approx(-cost)
    assert steps[-1][4]["weighted_cost"] == pytest.approx(cost)
    assert steps[-1][4]["budgets_kept"] is False


def test_a_cost_that_overflows_has_an_infinite_reward():
    env = gymnasium.make(NAME, scenario=freshnet.Scenario([{}]), cost="exp(age)").unwrapped
    env.reset(seed=1)
    rewards = [env.step(None)[1] for _ in range(231)]
    assert rewards[229] == pytest.approx(-math.exp(230))
    assert rewards[230] == -math.inf


def test_the_keys_are_arguments_and_rank_a_comparison():
    pair = freshnet.Scenario([{"name": "a", "weight": 4}, {"name": "b"}], slots=1200)
    policies = {"in turn": "round-robin", "favour": "cyclic:pattern=a*2/b"}
    assert freshnet.compare(pair, policies)["favour"].rank == 1
    cubes = freshnet.compare(pair, policies, cost="age^3")
    assert (cubes["in turn"].rank, cubes["in turn"].weighted_cost) == (1, 43.75)
    worst = freshnet.simulate(pair, "round-robin", cost="age^3", objective="worst")
    assert (worst.worst_source, worst.worst_weighted_cost) == ("a", 70)
    swept = freshnet.sweep(pair, ["round-robin"], vary={"cost": ["age^2", "age^3"]})
    assert swept.to_frame().weighted_cost.tolist() == [16.25, 43.75]
