"""`freshnet/Polling-v0`, alone and in a vector."""

import copy
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AutoresetMode
from support import AWKWARD, PERFECT_PAIR, choices, greedy

import freshnet
from freshnet.env import FEATURES
from freshnet.vector import PollingVectorEnv

NAME = "freshnet/Polling-v0"
SCENARIOS = ["mixed", "two-sources", "robot", AWKWARD]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("idle", [False, True])
@pytest.mark.parametrize("scenario", SCENARIOS)
def test_gymnasiums_checker_has_nothing_to_say(scenario, idle):
    check_env(gymnasium.make(NAME, scenario=scenario, idle=idle).unwrapped)


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_greedys_choices_give_the_age_and_digest_of_simulate(scenario):
    expected = freshnet.simulate(scenario, "greedy", slots=2000, seed=5, out="run", slot_log=True)
    env = gymnasium.make(NAME, scenario=scenario, slots=2000)
    env.reset(seed=5)
    steps = [env.step(choice) for choice in choices("run", env.unwrapped.scenario.source_names)]
    observations, rewards, terminated, truncated, infos = zip(*steps, strict=True)

    assert infos[-1]["schedule_digest"] == expected.schedule_digest
    assert infos[-1]["weighted_age_slots"] == expected.weighted_age_slots
    assert env.unwrapped.finish().sources == expected.sources
    assert -np.mean(rewards[-2000:]) == pytest.approx(expected.weighted_age_slots, rel=1e-12)
    assert not any(terminated)
    assert np.flatnonzero(truncated).tolist() == [len(steps) - 1]
    assert np.abs(observations).max() <= 1
    with pytest.raises(freshnet.RunError, match="call reset"):
        env.step(0)


def test_reward_mask_and_observation_follow_the_view():
    env = gymnasium.make(NAME, scenario=AWKWARD).unwrapped
    observation, info = env.reset(seed=1)
    masks = set()
    for _ in range(300):
        view = env.view()
        assert (observation == view.observation).all()
        assert info["action_mask"].tolist() == env.action_masks().tolist() == view.ready.tolist()
        masks.add(view.ready.all())
        observation, reward, _, _, info = env.step(greedy(view))
        assert reward == pytest.approx(-np.mean(view.weight * view.age))
    assert masks == {False, True}
    assert env.finish().status == "interrupted"


def test_the_observation_of_a_known_state():
    env = gymnasium.make(NAME, scenario=freshnet.Scenario([{"count": 2, "chunks": 4}]))
    env.reset()
    observation, *_ = env.step(0)
    # An update takes 4 slots and comes every 8, so 12 is the usual age. This is slot 2.
    assert dict(zip(FEATURES, observation.reshape(2, -1)[0], strict=True)) == pytest.approx(
        {
            "age": (2 - 12) / (2 + 12),
            "system_time": (2 - 4) / (2 + 4),
            "progress": -0.5,
            "in_flight": 0,
            "ready": 1,
            "reliability": 1,
            "last_poll": 12 / (12 + 1),
        }
    )


def test_a_hidden_reliability_does_not_show_in_the_first_observation():
    def first(reliability):
        scenario = freshnet.Scenario([{"reliability": reliability}], hide_reliability=True)
        return gymnasium.make(NAME, scenario=scenario).reset()[0]

    assert (first(0.1) == first(0.9)).all()


def test_the_last_action_idles_if_asked_for():
    env = gymnasium.make(NAME, scenario=PERFECT_PAIR, idle=True, warmup=0)
    assert env.reset()[1]["action_mask"].tolist() == [1, 1, 1]
    assert [env.step(2)[1] for _ in range(3)] == [-1, -2, -3]
    assert env.unwrapped.finish().idle_slots == 3


def test_episodes_differ_and_a_seed_repeats_them():
    def seeds(env, **first):
        return [env.reset(**first)[1]["seed"], env.reset()[1]["seed"], env.reset()[1]["seed"]]

    expected = seeds(gymnasium.make(NAME), seed=3)
    assert expected[0] == 3
    assert len(set(expected)) == 3
    assert seeds(gymnasium.make(NAME, seed=3)) == expected
    assert seeds(gymnasium.make(NAME)) != seeds(gymnasium.make(NAME))


@pytest.mark.parametrize("action", [-1, 2, 0.5])
def test_a_bad_action_runs_no_slot(action):
    env = gymnasium.make(NAME, scenario=PERFECT_PAIR).unwrapped
    env.reset()
    with pytest.raises((TypeError, ValueError), match="the action is"):
        env.step(action)
    assert env.view().slot == 1


def assert_same(native, expected):
    if isinstance(expected, dict):
        assert native.keys() == expected.keys()
        for key in expected:
            # Where the mask is false, the value means nothing.
            mask = expected.get(f"_{key}")
            if mask is None or isinstance(expected[key], dict):
                assert_same(native[key], expected[key])
            else:
                assert_same(tuple(native[key][mask]), tuple(expected[key][mask]))
    elif isinstance(expected, tuple):
        for pair in zip(native, expected, strict=True):
            assert_same(*pair)
    else:
        assert np.array_equal(native, expected)


@pytest.mark.parametrize("limit", [{}, {"max_episode_steps": 9}])
@pytest.mark.parametrize("mode", AutoresetMode)
def test_the_native_vector_equals_gymnasiums_own(mode, limit):
    arguments = {"num_envs": 3, "scenario": AWKWARD, "slots": 20, "idle": True, **limit}
    native = gymnasium.make_vec(NAME, autoreset_mode=mode, **arguments)
    expected = gymnasium.make_vec(
        NAME, vectorization_mode="sync", vector_kwargs={"autoreset_mode": mode}, **arguments
    )
    assert isinstance(native, PollingVectorEnv)
    assert native.observation_space == expected.observation_space
    assert native.action_space == expected.action_space

    def reset_both(mask):
        assert_same(*(envs.reset(options={"reset_mask": mask}) for envs in (native, expected)))

    pairs = [(native.reset(seed=4), expected.reset(seed=4))]
    native.action_space.seed(1)
    for step in range(100):
        actions = native.action_space.sample()
        pairs.append((native.step(actions), expected.step(actions)))
        truncated = pairs[-1][1][3]
        if step == 5:
            reset_both(np.array([False, True, False]))
        if mode == AutoresetMode.DISABLED and truncated.any():
            reset_both(truncated)
    # Compared only now, so that an array that was used again would show.
    for pair in pairs:
        assert_same(*pair)
    assert sum(pair[0][3].sum() for pair in pairs[1:]) >= 12


@pytest.mark.parametrize("actions", [[0], [0, 2], [-1, 0], [0.0, 1.0], [[0, 1]]])
def test_bad_actions_leave_the_vector_as_it_was(actions):
    envs = gymnasium.make_vec(NAME, num_envs=2, scenario=PERFECT_PAIR)
    envs.reset()
    with pytest.raises(freshnet.InputError, match="action"):
        envs.step(actions)
    assert envs.step([0, 0])[1].tolist() == [-1, -1]


def test_too_many_environments_are_refused():
    with pytest.raises(freshnet.InputError, match="`num_envs`"):
        gymnasium.make_vec(NAME, num_envs=10**9)


@pytest.mark.parametrize("make", [gymnasium.make, gymnasium.make_vec])
def test_a_doubtful_trace_is_warned_of_before_any_training(make, tmp_path):
    (tmp_path / "link.txt").write_text("1\n" * 100)
    with pytest.warns(freshnet.ResultWarning, match="no loss at all"):
        make(NAME, scenario=freshnet.Scenario([{"channel": {"trace": "link.txt"}}]))


COPIERS = [copy.deepcopy, lambda original: pickle.loads(pickle.dumps(original))]


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync", "async"])
def test_a_seed_given_to_make_vec_gives_each_copy_its_own_channel(mode):
    def seeds(reset, **made):
        envs = gymnasium.make_vec(NAME, 3, mode, disable_env_checker=True, **made)
        found = [envs.reset(seed=reset)[1]["seed"].tolist(), envs.reset()[1]["seed"].tolist()]
        envs.close()
        return found

    first, second = seeds(None, seed=7)
    assert first == [7, 8, 9]
    assert len({*first, *second}) == 6
    assert seeds(7) == seeds(7, seed=100) == [first, second]


def test_copies_that_are_made_one_by_one_keep_their_own_seeds():
    makers = [lambda seed=seed: gymnasium.make(NAME, seed=seed) for seed in (5, 20)]
    assert gymnasium.vector.SyncVectorEnv(makers).reset()[1]["seed"].tolist() == [5, 20]


def test_a_copy_that_cannot_tell_its_place_refuses_the_seed():
    with pytest.raises(freshnet.InputError, match="same channel"):
        gymnasium.make_vec(NAME, 2, "sync", seed=7).envs[1].reset()


@pytest.mark.parametrize("copier", COPIERS)
@pytest.mark.parametrize("scenario", [AWKWARD, freshnet.Scenario([{"count": 256}])])
def test_a_copy_in_mid_episode_goes_on_as_the_original(scenario, copier):
    env = gymnasium.make(NAME, scenario=scenario, slots=200, warmup=0, idle=True)
    env.reset(seed=2)
    idle = env.action_space.n - 1
    actions = [None, idle, idle - 1, *np.random.default_rng(1).integers(idle + 1, size=197)]
    for action in actions[:120]:
        env.step(action)
    # A search tries other moves on a copy, and on a copy of that.
    branch = copier(env)
    twin = copier(branch)
    branch.step(0)
    for action in actions[120:]:
        assert_same(twin.step(action), env.step(action))
    assert copier(env).unwrapped.finish().sources == env.unwrapped.finish().sources
    assert env.unwrapped.finish().status == "complete"
    assert_same(twin.reset(), env.reset())


def test_a_pickle_whose_trace_has_changed_is_refused(tmp_path):
    (tmp_path / "link.txt").write_text("1\n1\n0\n" * 100)
    env = gymnasium.make(NAME, scenario=freshnet.Scenario([{"channel": {"trace": "link.txt"}}]))
    env.reset(seed=1)
    for _ in range(20):
        env.step(0)
    saved = pickle.dumps(env)
    (tmp_path / "link.txt").write_text("1\n0\n0\n" * 100)
    with pytest.raises(freshnet.RunError, match="has changed"):
        pickle.loads(saved)


@pytest.mark.parametrize("copier", COPIERS)
@pytest.mark.parametrize("steps", [0, 7, 10])
@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_a_copy_of_a_vector_goes_on_as_the_original(mode, steps, copier):
    envs = gymnasium.make_vec(NAME, 3, scenario=AWKWARD, slots=10, warmup=0, autoreset_mode=mode)
    envs.reset(seed=1)
    actions = np.random.default_rng(1).integers(4, size=(40, 3))
    for action in actions[:steps]:
        envs.step(action)
    twin = copier(envs)
    for action in actions[steps:]:
        assert_same(twin.step(action), envs.step(action))


def test_the_view_after_the_last_step_shows_the_last_observation():
    env = gymnasium.make(NAME, scenario=PERFECT_PAIR, slots=3, warmup=0)
    env.reset()
    observation, _, _, truncated, _ = [env.step(action) for action in (0, 0, 1)][-1]
    view = env.unwrapped.view()
    assert (truncated, view.slot, view.age.tolist()) == (True, 4, [3, 2])
    assert (view.observation == observation).all()


def test_the_native_vector_answers_calls_as_gymnasiums_own():
    both = [
        gymnasium.make_vec(NAME, 2, mode, scenario=AWKWARD, slots=6, warmup=0, idle=True)
        for mode in ("vector_entry_point", "sync")
    ]
    for envs in both:
        envs.reset(seed=3)
    native, expected = both
    for step in range(6):
        for envs in both:
            envs.step(np.array([step % 4, 1]))
        assert_same(native.call("action_masks"), expected.call("action_masks"))
        for view, other in zip(native.view(), expected.call("view"), strict=True):
            assert (view.seed, view.age.tolist()) == (other.seed, other.age.tolist())
    for name in ("action_space", "observation_space", "render_mode"):
        assert native.get_attr(name) == expected.get_attr(name)
    digests = [[report.schedule_digest for report in envs.call("finish")] for envs in both]
    assert digests[0] == digests[1]
    with pytest.raises(AttributeError, match="`colour`"):
        native.get_attr("colour")


@pytest.mark.parametrize("make", [gymnasium.make, gymnasium.make_vec])
@pytest.mark.parametrize(("limit", "steps"), [(None, 35), (-1, 35), (9, 9)])
def test_the_spec_has_the_length_of_an_episode(make, limit, steps):
    env = make(NAME, slots=30, warmup=5, max_episode_steps=limit)
    assert env.spec.max_episode_steps == steps
    for each in (env, make(env.spec)):
        each.reset()
        truncated = [each.step(each.action_space.sample())[3] for _ in range(steps)]
        assert np.flatnonzero(truncated).tolist() == [steps - 1]
    assert gymnasium.spec(NAME).max_episode_steps is None


@pytest.mark.parametrize("copier", COPIERS)
def test_a_copy_of_a_view_has_all_of_it_and_shares_nothing(copier):
    env = gymnasium.make(NAME, scenario=AWKWARD).unwrapped
    env.reset(seed=1)
    for step in range(30):
        env.step(step % 3)
    view = env.view()
    view.age[0] = -5
    twin = copier(view)
    for name in dir(view):
        if not name.startswith("_"):
            assert np.array_equal(getattr(twin, name), getattr(view, name)), name
    twin.age[1] = -6
    assert view.age[1] > 0


@pytest.mark.filterwarnings("error:.*cannot be copied")
def test_a_policy_that_keeps_a_view_starts_afresh_for_each_seed():
    calls_before = []

    class Keeper:
        calls = 0

        def __call__(self, view):
            if view.slot == 1:
                calls_before.append(self.calls)
            self.calls += 1
            self.last = view
            return view.age.argmax()

    policy = Keeper()
    freshnet.simulate(PERFECT_PAIR, policy, slots=50, warmup=0)
    freshnet.compare(PERFECT_PAIR, policies=[policy], seeds=3)
    assert calls_before == [0, 50, 50, 50]
