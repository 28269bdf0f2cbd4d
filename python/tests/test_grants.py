"""Policies and environments on a medium, and on several channels."""

import copy
import pickle

import gymnasium
import numpy as np
import pytest
from support import PERFECT_PAIR, greedy

import freshnet
from freshnet import Scenario

ID = "freshnet/Polling-v0"

# A chunk takes 1 ms and 200 µs more, and a poll 500 µs.
PLAIN = {"rate": "8 Mbit/s", "chunk_overhead": "200us", "poll_time": "500us", "header_bytes": 0}
LONE = Scenario([{"chunks": 12}], medium=PLAIN, chunk_bytes=1000, duration="3s")

ROBOTS = Scenario(
    [
        {"name": "camera", "radio": "robot", "size": 9000, "sampling": {"periodic": "50 Hz"}},
        {"name": "pose", "radio": "robot", "weight": 5, "sampling": {"random": "5ms"}},
        {"name": "map", "chunks": 6, "reliability": 0.5},
    ],
    medium={"standard": "802.11n", "rate": "65 Mbit/s"},
    radio=[{"name": "robot", "count": 2, "reliability": 0.8}],
    slots=200,
)
TWO_CHANNELS = Scenario([{"count": 5, "chunks": 2, "reliability": 0.7}], channels=2, slots=200)


def play(scenario, act, **arguments):
    """The last info of an episode, and the rewards of its measured steps."""
    env = gymnasium.make(ID, scenario=scenario, **arguments)
    _, info = env.reset(seed=scenario.seed)
    rewards = []
    while "schedule_digest" not in info:
        view = env.unwrapped.view()
        _, reward, _, truncated, info = env.step(act(view))
        assert truncated == ("schedule_digest" in info)
        rewards += [reward] * (view.slot > view.warmup)
    return info, rewards


@pytest.mark.parametrize(
    ("choice", "polls"), [((0, 1), 12), ((0, np.int8(5)), 3), ((0, 2**70), 1), ((0, None), 1)]
)
def test_a_policy_names_a_size_or_leaves_it(choice, polls):
    # An update takes T, and is sampled as its first poll ends.
    time = 12 * 1.2e-3 + polls * 0.5e-3
    report = freshnet.simulate(LONE, lambda view: choice)
    assert report.weighted_age_seconds == pytest.approx(1.5 * time - 0.5e-3, rel=3e-3)


def test_a_size_holds_for_one_decision_and_over_sockets():
    def policy(view):
        return (0, 2) if view.remaining[0] == 12 else 0

    report = freshnet.run(LONE, policy, clock="lockstep")
    assert report.sources[0].polls == pytest.approx(2 * report.sources[0].updates, abs=2)
    assert report.schedule_digest == freshnet.simulate(LONE, policy).schedule_digest


@pytest.mark.parametrize(
    ("size", "kind"),
    [(0, ValueError), (-1, ValueError), (2.0, TypeError), (True, TypeError), ("4", TypeError)],
)
def test_a_wrong_size_is_refused(size, kind):
    with pytest.raises(kind, match=r"grant in slot 1 is .* whole number of chunks"):
        freshnet.simulate(LONE, lambda view: (0, size))
    with pytest.raises(kind, match="`grant_sizes`"):
        gymnasium.make(ID, scenario=LONE, grant_sizes=[1, size])


@pytest.mark.parametrize(("scenario", "sizes"), [(LONE, []), (LONE, 4), (PERFECT_PAIR, [1, 2])])
def test_sizes_that_cannot_be_chosen_from_are_refused(scenario, sizes):
    with pytest.raises(freshnet.InputError, match="`grant_sizes`"):
        gymnasium.make(ID, scenario=scenario, grant_sizes=sizes)


def test_a_view_shows_time_air_time_and_radios():
    views = []
    freshnet.simulate(LONE, lambda view: views.append(view) or (0, 6), slots=30, grant=8)
    for view in views[2], pickle.loads(pickle.dumps(views[2])), copy.deepcopy(views[2]):
        assert (view.decision, view.slot, view.medium, view.grant) == (3, 16, True, 8)
        seconds = [view.time_seconds, *view.age_seconds, *view.poll_seconds, *view.chunk_seconds]
        assert seconds == pytest.approx([15.4e-3, 14.9e-3, 0.5e-3, 1.2e-3], rel=1e-4)

    freshnet.simulate(ROBOTS, views.append, slots=1)
    assert views[-1].names == ("camera-1", "camera-2", "pose-1", "pose-2", "map")
    assert views[-1].radio.tolist() == [0, 1, 0, 1, 4]

    freshnet.simulate(PERFECT_PAIR, views.append, slots=5, warmup=0, slot="2ms")
    view = views[-1]
    assert (view.time_seconds, view.medium, view.grant, view.channels) == (0.008, False, 1, 1)
    seconds = [view.age_seconds[0], view.poll_seconds[0], view.chunk_seconds[0]]
    assert seconds == [0.008, 0, 0.002]


def oldest(view):
    """`greedy` on links without delay. Under a medium it goes by ages in time."""
    return np.where(view.ready, view.age_seconds, -1).argmax() if view.ready.any() else None


@pytest.mark.parametrize("scenario", [ROBOTS, ROBOTS.replace(channels=2), TWO_CHANNELS])
def test_stepping_gives_the_schedule_of_sim(scenario):
    expected = freshnet.simulate(scenario, "greedy")
    assert freshnet.simulate(scenario, oldest).schedule_digest == expected.schedule_digest
    info, _ = play(scenario, oldest)
    assert info["schedule_digest"] == expected.schedule_digest
    assert info["weighted_age_slots"] == expected.weighted_age_slots


def test_an_action_carries_a_size():
    expected = freshnet.simulate(ROBOTS, "greedy", grant=3).schedule_digest

    def act(view):
        return 10 if oldest(view) is None else 2 * oldest(view) + 1

    assert play(ROBOTS, act, grant_sizes=[1, 3], idle=True)[0]["schedule_digest"] == expected


@pytest.mark.parametrize(("size", "slot"), [(1, 1e-3), (12, 1e-3), (4, 2e-4)])
def test_rewards_add_up_to_the_age_however_long_the_steps(size, slot):
    scenario = LONE.replace(slot=f"{slot}s", duration="10s")
    _, rewards = play(scenario, greedy, grant_sizes=[size])
    time = 12 * 1.2e-3 + 12 / size * 0.5e-3
    # In slots, a sample has the age 1 when it is taken.
    expected = (1.5 * time - 0.5e-3) / slot + 1
    assert -sum(rewards) / scenario.slots == pytest.approx(expected, rel=5e-3)


def test_a_slot_of_several_channels_is_rewarded_once():
    info, rewards = play(TWO_CHANNELS, greedy)
    assert len(rewards) == 2 * TWO_CHANNELS.slots
    assert -sum(rewards) / TWO_CHANNELS.slots == pytest.approx(info["weighted_age_slots"])


@pytest.mark.parametrize("limit", [None, 30])
def test_a_vector_and_its_copies_equal_single_environments(limit):
    arguments = {"scenario": ROBOTS, "slots": 20, "warmup": 0, "max_episode_steps": limit}
    # So many sizes that an action takes two bytes.
    arguments["grant_sizes"] = [None, *range(1, 60)]
    native = gymnasium.make_vec(ID, 2, **arguments)
    expected = gymnasium.make_vec(ID, 2, vectorization_mode="sync", **arguments)
    np.testing.assert_equal(native.reset(seed=3)[0], expected.reset(seed=3)[0])
    ends = 0
    for step, actions in enumerate(np.random.default_rng(1).integers(300, size=(150, 2))):
        if step == 17:
            native, expected = pickle.loads(pickle.dumps(native)), copy.deepcopy(expected)
        *found, info = native.step(actions)
        np.testing.assert_equal(found, list(expected.step(actions)[:4]))
        ready = [view.ready.repeat(60) for view in native.view()]
        np.testing.assert_equal(info["action_mask"], ready)
        ends += found[3].sum()
    assert ends >= 2


class Counting:
    """Takes the allowed actions in turn, so it goes astray if its state is reset."""

    action_space = gymnasium.spaces.Discrete(11)

    def predict(self, observation, state=None, action_masks=None):
        turn, allowed = (state or 0) + 1, np.flatnonzero(action_masks)
        return allowed[turn % len(allowed)], turn


def test_an_agent_keeps_its_sizes_and_its_state_through_a_slot_of_many_decisions():
    def act(view):
        mask = np.append(view.ready.repeat(2), True)
        return Counting().predict(None, view.decision - 1, mask)[0]

    scenario = ROBOTS.replace(channels=2)
    info, _ = play(scenario, act, grant_sizes=[1, 4], idle=True)
    policy = freshnet.as_policy(Counting(), grant_sizes=[1, 4])
    for _ in range(2):
        assert freshnet.simulate(scenario, policy).schedule_digest == info["schedule_digest"]
    with pytest.raises(freshnet.InputError, match="`grant_sizes` that it was trained with"):
        freshnet.simulate(scenario, freshnet.as_policy(Counting()))


def test_grant_and_channels_are_settings_of_compare_and_sweep():
    policies = {"mine": lambda view: (oldest(view), 2), "greedy": "greedy"}
    expected = freshnet.simulate(ROBOTS, "greedy", grant=2, channels=2).schedule_digest
    comparison = freshnet.compare(ROBOTS, policies=policies, seeds=1, grant=2, channels=2)
    assert {comparison[name].runs[0].schedule_digest for name in policies} == {expected}

    vary = {"grant": [2, "auto"], "channels": [1, 2]}
    runs = freshnet.sweep(ROBOTS, policies=policies, seeds=1, vary=vary).runs_frame()
    assert len(set(runs[runs.policy == "greedy"].schedule_digest)) == 4
    assert (runs.schedule_digest == expected).sum() == 3
