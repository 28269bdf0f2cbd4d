"""A callable as a policy, in memory."""

import json
import shlex
import sys
import threading
import traceback

import numpy as np
import pytest
from support import AWKWARD, PERFECT_PAIR, command_json, greedy

import freshnet

RECORDER = """
import json, sys
with open("lines.json", "w") as record:
    record.write(sys.stdin.readline())
    print("ready", flush=True)
    for line in sys.stdin:
        record.write(line)
        slot = json.loads(line)["slot"]
        print(json.dumps({"slot": slot, "poll": slot // 3 % 4}), flush=True)
"""


def test_two_perfect_links_in_turn_have_ages_2_and_3():
    report = freshnet.simulate(PERFECT_PAIR, policy=lambda view: view.slot % 2)
    assert report.weighted_age_slots == 2.5
    assert report.policy == "external"


def test_greedy_in_numpy_gives_the_commands_age_and_digest():
    expected = command_json("sim", "mixed", "--policy", "greedy", "--seed", 7)
    for policy in [greedy, "greedy"]:
        report = freshnet.simulate("mixed", policy=policy, seed=7)
        assert report.schedule_digest == expected["schedule_digest"]
        assert report.weighted_age_slots == expected["weighted_age_slots"]


@pytest.mark.parametrize("medium", [None, {"standard": "802.11a", "rate": "54 Mbit/s"}])
def test_a_view_holds_all_that_the_line_protocol_sends(medium):
    scenario = AWKWARD.replace(medium=medium)
    views = []

    def keep(view):
        views.append(view)
        return view.slot // 3 % 4

    recorder = shlex.join([sys.executable, "-c", RECORDER])
    by_command = freshnet.simulate(scenario, policy_command=recorder)
    assert freshnet.simulate(scenario, keep).schedule_digest == by_command.schedule_digest

    with open("lines.json") as record:
        briefing, *lines = map(json.loads, record)
    # The views are read only now, long after their slots.
    for view, line in zip(views, lines, strict=True):
        assert {key: np.asarray(getattr(view, key)).tolist() for key in line} == line
    outcomes = {outcome for view in views for outcome in view.last_poll_outcome}
    assert outcomes == {None, "delivered", "empty", "lost"}

    sources = briefing.pop("sources")
    del briefing["protocol"]
    assert {key: np.asarray(getattr(views[0], key)).tolist() for key in briefing} == briefing
    assert views[0].names == tuple(source["name"] for source in sources)
    assert views[0].weight.tolist() == [1, 1, 3, 1]
    assert ("age_seconds" in lines[0]) == bool(medium)


def test_kept_arrays_never_change_and_writing_to_them_harms_nothing():
    kept = []

    def vandal(view):
        choice = greedy(view)
        kept.append((view.age, view.age.copy()))
        view.ready[:] = False
        view.weight[:] -= 1
        assert view.weight.tolist() == [0, 0]
        return choice

    assert freshnet.simulate(PERFECT_PAIR, vandal).weighted_age_slots == 2.5
    assert all((array == copy).all() for array, copy in kept)


def test_ages_can_be_subtracted():
    def check(view):
        assert (view.system_time - view.age - 1 < 0).all()
        assert (view.remaining - view.chunks - 1 < 0).all()

    assert freshnet.simulate(PERFECT_PAIR, check).idle_slots == 1000


@pytest.mark.parametrize("choice", [1, np.int8(1), np.uint64(1), np.array(1)])
def test_any_kind_of_integer_is_a_choice(choice):
    report = freshnet.simulate(PERFECT_PAIR, lambda view: choice)
    assert [source.polls for source in report.sources] == [0, 1000]


@pytest.mark.parametrize("choice", [1.0, True, np.True_, "source-1", [0], np.array([0, 1])])
def test_a_choice_that_is_no_integer_is_refused(choice):
    with pytest.raises(TypeError, match=r"choice in slot 1 is .* index"):
        freshnet.simulate(PERFECT_PAIR, lambda view: choice)


@pytest.mark.parametrize("choice", [-1, 2, 2**32, 2**80])
def test_a_choice_of_no_source_is_refused(choice):
    with pytest.raises(freshnet.InputError, match=f"slot 1 is {choice}, but must be from 0 to 1"):
        freshnet.simulate(PERFECT_PAIR, lambda view: choice)


def test_an_exception_arrives_with_its_traceback_and_the_saved_run_says_so():
    def faulty(view):
        return int(0 / (500 - view.slot))

    with pytest.raises(ZeroDivisionError) as caught:
        freshnet.simulate(PERFECT_PAIR, faulty, out="run")
    assert traceback.extract_tb(caught.tb)[-1].name == "faulty"
    saved = freshnet.Report.load("run")
    assert (saved.status, saved.slots) == ("failed", 399)
    assert "slot 500: ZeroDivisionError" in saved.error


def test_a_run_that_fails_raises_with_its_partial_report():
    with pytest.raises(freshnet.RunError, match="failed in slot 1") as caught:
        freshnet.simulate(PERFECT_PAIR, policy_command="read line; echo ready")
    assert caught.value.partial.status == "failed"


def test_a_policy_runs_on_the_callers_thread_and_may_simulate_too():
    def nested(view):
        assert threading.current_thread() is threading.main_thread()
        assert freshnet.simulate(PERFECT_PAIR, greedy, slots=100).weighted_age_slots == 2.5
        return 0

    assert freshnet.simulate(PERFECT_PAIR, nested, slots=3).sources[0].polls == 3


@pytest.mark.parametrize(
    ("arguments", "kind", "message"),
    [
        ({"policy": "gredy"}, ValueError, "did you mean `greedy`"),
        ({"policy": 3}, TypeError, "a name or a callable"),
        ({"policy": dict}, TypeError, "pass an instance"),
        ({"policy": "external"}, ValueError, "pass a callable"),
        ({"policy": greedy, "policy_command": "true"}, ValueError, "not both"),
        ({"slot_log": True}, ValueError, "pass `out`"),
        ({"timeout": 0}, ValueError, "`timeout`: must be above 0"),
        ({"framing": "words"}, ValueError, "`framing`"),
        ({"send": {"nobody": "file"}}, ValueError, "`send`: .*nobody"),
    ],
)
def test_bad_arguments_are_named(arguments, kind, message):
    with pytest.raises(kind, match=message):
        freshnet.simulate("mixed", **arguments)
