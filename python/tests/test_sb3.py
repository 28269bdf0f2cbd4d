"""Stable-Baselines3, where it is installed."""

import gymnasium
import numpy as np
import pytest
from support import AWKWARD

import freshnet

sb3 = pytest.importorskip("stable_baselines3")
pytest.importorskip("torch").set_num_threads(1)

from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from freshnet.sb3 import PollingVecEnv


def make(**arguments):
    return gymnasium.make("freshnet/Polling-v0", **arguments)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scenario", ["mixed", AWKWARD])
def test_its_checker_has_nothing_to_say(scenario):
    check_env(make(scenario=scenario))


@pytest.mark.parametrize(
    "arguments", [{"scenario": AWKWARD}, {"scenario": "wifi-robot", "grant_sizes": [1, 8]}]
)
def test_the_adapter_equals_its_own_vector(arguments):
    native = PollingVecEnv(num_envs=3, slots=20, **arguments)
    expected = DummyVecEnv([lambda: make(slots=20, **arguments)] * 3)
    native.seed(7)
    expected.seed(7)
    np.testing.assert_equal(native.reset(), expected.reset())
    for actions in np.random.default_rng(1).integers(4, size=(70, 3)):
        np.testing.assert_equal(native.step(actions), expected.step(actions))
        np.testing.assert_equal(native.reset_infos, expected.reset_infos)
        masks = [envs.env_method("action_masks") for envs in (native, expected)]
        np.testing.assert_equal(*masks)


def test_an_agent_is_given_observations_as_in_its_training():
    envs = VecNormalize(PollingVecEnv(AWKWARD, 1))
    agent = sb3.PPO("MlpPolicy", envs, n_steps=64, seed=1, device="cpu").learn(128)
    envs.training = False
    envs.seed(AWKWARD.seed)
    observations, done = envs.reset(), [False]
    while not done[0]:
        observations, _, done, infos = envs.step(agent.predict(observations, deterministic=True)[0])
    report = freshnet.simulate(AWKWARD, freshnet.as_policy(agent))
    assert report.schedule_digest == infos[0]["schedule_digest"]


def test_a_masked_agent_polls_only_what_is_ready():
    contrib = pytest.importorskip("sb3_contrib")
    envs = PollingVecEnv(AWKWARD, 2, idle=True)
    agent = contrib.MaskablePPO("MlpPolicy", envs, n_steps=64, seed=1, device="cpu").learn(128)
    policy = freshnet.as_policy(agent, deterministic=False)

    def checked(view):
        choice = policy(view)
        assert choice is None or view.ready[choice]
        return choice

    assert all(source.polls for source in freshnet.simulate(AWKWARD, checked).sources)
