"""An agent as a policy."""

import gymnasium
import numpy as np
import pytest
from support import AWKWARD, PERFECT_PAIR

import freshnet

WEIGHTS = np.random.default_rng(2).normal(size=(5, 28))


def linear(observation):
    return (WEIGHTS @ observation).argmax()


class Recurrent:
    """Takes turns among the ready sources, and has the signature of sb3-contrib's agents."""

    observation_space = gymnasium.spaces.Box(-1, 1, (28,))

    def predict(self, observation, state=None, deterministic=False, action_masks=None):
        assert deterministic
        turn = (state or 0) + 1
        ready = np.flatnonzero(action_masks)
        return np.array(ready[turn % len(ready)] if len(ready) else 4), turn


def episode_digest(act):
    env = gymnasium.make("freshnet/Polling-v0", scenario=AWKWARD, idle=True)
    observation, info = env.reset(seed=AWKWARD.seed)
    while "schedule_digest" not in info:
        observation, _, _, _, info = env.step(act(observation, info["action_mask"][:-1]))
    return info["schedule_digest"]


def test_an_agent_acts_alike_in_the_environment_in_memory_and_over_sockets():
    expected = episode_digest(lambda observation, _: linear(observation))
    policy = freshnet.as_policy(linear)
    report = freshnet.simulate(AWKWARD, policy)
    assert report.schedule_digest == expected
    assert 0 < report.idle_slots < report.slots
    assert freshnet.run(AWKWARD, policy, clock="lockstep").schedule_digest == expected


def test_predict_gets_the_mask_and_a_state_that_starts_afresh_in_each_run():
    state = None

    def act(observation, mask):
        nonlocal state
        action, state = Recurrent().predict(observation, state, True, mask)
        return action

    policy = freshnet.as_policy(Recurrent())
    digests = {freshnet.simulate(AWKWARD, policy).schedule_digest for _ in range(3)}
    assert digests == {episode_digest(act)}


def test_misuses_are_explained():
    with pytest.raises(freshnet.InputError, match="train it on as many sources"):
        freshnet.simulate(PERFECT_PAIR, freshnet.as_policy(Recurrent()))
    with pytest.raises(TypeError, match="as_policy"):
        freshnet.simulate(AWKWARD, Recurrent())
    with pytest.raises(TypeError, match="`predict`"):
        freshnet.as_policy("model.zip")
