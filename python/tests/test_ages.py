"""A report's ages as arrays, and the raw ages that an environment can observe."""

import copy
import pickle
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from support import AWKWARD, PERFECT_PAIR, ROOT, greedy

import freshnet

NAME = "freshnet/Polling-v0"
LOSSY = freshnet.Scenario([{"reliability": 0.5}], slots=200_000, policy="greedy")


def test_the_ages_are_those_that_the_policy_saw():
    seen = []
    report = freshnet.simulate(AWKWARD, lambda view: seen.append(view.age) or greedy(view))
    seen = np.array(seen[report.warmup :])
    assert np.array_equal(report.ages(), seen)
    assert np.array_equal(report.ages("slow"), seen[:, 2])
    assert np.array_equal(report.ages(["rare", 0], start=5, stop=-9, step=7), seen[5:-9:7, [3, 0]])
    assert report.ages(start=10**9).shape == (0, 4)


@pytest.mark.parametrize(
    "make",
    [
        lambda: freshnet.simulate("mixed", slots=5000, channels=2),
        lambda: freshnet.simulate("wifi-robot", duration="1s"),
        lambda: freshnet.simulate("wifi-robot", "fair-fifo", duration="1s"),
        lambda: freshnet.simulate(AWKWARD, "best-effort"),
        lambda: freshnet.run(AWKWARD, "greedy", clock="realtime"),
        lambda: freshnet.Report.load(ROOT / "tests/fixtures/format-1/run"),
        lambda: freshnet.simulate(
            LOSSY, slots=20, age_threshold="5 slots", must_hold="99%", until_decided=True
        ),
    ],
)
def test_the_ages_have_the_reports_means_however_it_ran(make):
    report = make()
    means = [source.mean_age_slots for source in report.sources]
    assert report.ages().mean(axis=0) == pytest.approx(means, rel=1e-12)


def test_the_distribution_of_one_lossy_link_is_geometric():
    # Polled in every slot, it is older than h after h - 1 losses in a row.
    report = freshnet.simulate(LOSSY)
    ages, shares = report.ccdf(0)
    assert ages[:7].tolist() == [1, 2, 3, 4, 5, 6, 7]
    assert shares[:7] == pytest.approx(0.5 ** np.arange(7), rel=0.06)
    assert shares[-1] == 0
    assert report.quantile(0.9, 0) == 5
    assert report.quantile([0, 0.6, 0.98]).tolist() == [[2], [3], [7]]


def test_the_distribution_is_that_of_the_ages():
    report = freshnet.simulate(AWKWARD, "greedy", slots=5000)
    over_time = report.ages(["far", "bursty"])
    ages, shares = report.ccdf(["far", "bursty"])
    assert shares == pytest.approx((over_time > ages[:, None, None]).mean(axis=1))
    expected = np.quantile(over_time, 0.9731, axis=0, method="inverted_cdf")
    assert np.array_equal(report.quantile(0.9731, [0, 1]), expected)


def test_in_seconds_it_is_that_of_the_sawtooth():
    # Each rises evenly from 0 to 2 ms.
    report = freshnet.simulate(PERFECT_PAIR)
    assert report.quantile(0.25, unit="seconds") == pytest.approx([0.0005] * 2, rel=0.01)
    ages, shares = report.ccdf(1, unit="seconds")
    assert shares == pytest.approx(1 - ages / 0.002, abs=0.01)


def test_a_pickle_and_a_saved_run_keep_the_ages():
    report = freshnet.simulate(AWKWARD, "greedy", out="run")
    for other in [pickle.loads(pickle.dumps(report)), freshnet.Report.load("run")]:
        assert np.array_equal(other.ages(), report.ages())
        assert np.array_equal(other.ccdf()[1], report.ccdf()[1])
        assert other.quantile(0.9, unit="seconds") == pytest.approx(
            report.quantile(0.9, unit="seconds")
        )
    Path("run/updates.csv").unlink()
    for method in ["ages", "ccdf"]:
        with pytest.raises(freshnet.RunError, match=r"updates\.csv"):
            getattr(freshnet.Report.load("run"), method)()


def test_what_cannot_be_given_is_refused():
    report = freshnet.simulate(PERFECT_PAIR)
    for ask, words in [
        (lambda: report.ages("sorce-1"), "source-1, source-2"),
        (lambda: report.ages(2), "from 0 to 1"),
        (lambda: report.ages([]), "empty"),
        (lambda: report.ages(step=0), "`step`"),
        (lambda: report.ages([0] * 100_001), "over the limit"),
        (lambda: report.quantile(99), "from 0 to 1"),
        (lambda: report.quantile(float("nan")), "from 0 to 1"),
        (lambda: report.ccdf(unit="ms"), "seconds"),
    ]:
        with pytest.raises(freshnet.InputError, match=words):
            ask()


def test_the_frames_have_each_sources_polls():
    policies = {"favour": "cyclic:pattern=source-1*3/source-2"}
    for result in [
        freshnet.compare(PERFECT_PAIR, policies, seeds=2),
        freshnet.sweep(PERFECT_PAIR, policies, vary={"weight": [2]}, seeds=2),
    ]:
        assert result.sources_frame().polls.tolist() == [750, 250]


def test_an_environment_observes_raw_ages():
    env = gymnasium.make(NAME, scenario=PERFECT_PAIR, observe="age", max_age=4).unwrapped
    assert env.observation_space == gymnasium.spaces.MultiDiscrete([5, 5])
    assert env.reset(seed=1)[0].tolist() == [1, 1]
    seen = [env.step(action)[0].tolist() for action in [0, 0, 0, 0, 1]]
    assert seen == [[2, 2], [2, 3], [2, 4], [2, 4], [3, 2]]
    assert copy.deepcopy(env).step(0)[0].tolist() == [2, 3]
    for wrong in [{"observe": "ages"}, {"observe": []}, {"max_age": 4}]:
        with pytest.raises(freshnet.InputError, match="observe"):
            gymnasium.make(NAME, **wrong)


def test_vectors_and_policies_observe_the_same_counts():
    counts = {"observe": ["remaining", "age", "system_time", "ready"], "max_age": 20}
    env = gymnasium.make(NAME, scenario=AWKWARD, **counts).unwrapped
    check_env(env)
    envs = gymnasium.make_vec(NAME, 2, scenario=AWKWARD, **counts)
    seen = []

    def agent(observation):
        seen.append(observation)
        return int(observation[1::4].argmax())

    freshnet.simulate(AWKWARD, freshnet.as_policy(agent, **counts), seed=3)
    one, many = env.reset(seed=3)[0], envs.reset(seed=3)[0]
    for expected in seen:
        assert one in env.observation_space and many in envs.observation_space
        assert one.tolist() == many[0].tolist() == expected.tolist()
        action = int(one[1::4].argmax())
        one, many = env.step(action)[0], envs.step([action, 0])[0]
