"""`capacity`, with policies of one's own."""

from datetime import timedelta
from pathlib import Path

import pytest
from support import assert_typed, command_json

import freshnet

# In turn, each of N ages runs from 2 to N + 1 slots.
ROBOTS = freshnet.Scenario(
    [{"name": "robot", "count": 4, "age_threshold": "10 slots", "must_hold": 1}], slots=500
)


def oldest(view):
    return view.age.argmax()


def every_other_slot(view):
    return view.age.argmax() if view.slot % 2 else None


@pytest.mark.filterwarnings("ignore::freshnet.ResultWarning")
def test_a_callable_gets_a_limit_beside_the_built_in_ones():
    policies = [every_other_slot, oldest, "round-robin"]
    found = freshnet.capacity(ROBOTS, "robot.count", policies, until_decided=2000, out="found")
    # With every other slot idle, the highest age is 2N + 1. A callable may have chance in it, and
    # then no run shows that a deadline always holds.
    assert found["round-robin"].limit == 9
    assert (found["oldest"].missed_at, found["every_other_slot"].missed_at) == (10, 5)
    assert repr(found).startswith("Under round-robin the deadlines hold up to robot.count = 9.")
    assert found.to_frame().loc["oldest", "binds"] == "robot"
    trials = found.trials_frame()
    assert set(trials[trials.value == 10].verdict) == {"missed"}
    assert "robot.count" in Path("found/report.html").read_text()


def test_it_gives_what_the_command_does_with_a_type_for_every_field():
    ROBOTS.save("robots")
    found = freshnet.capacity(
        "robots", ["robot.delay"], "greedy", to=timedelta(milliseconds=20), step="1ms"
    )
    flags = ["--vary", "robot.delay", "--policy", "greedy", "--to", "20ms", "--step", "1ms"]
    assert_typed(found, command_json("capacity", "robots", *flags))
    # Four in turn reach 5 slots, and each slot of delay adds one.
    assert (found["greedy"].limit, found.unit) == (5, "ms")


def test_a_fault_is_raised():
    with pytest.raises(freshnet.InputError, match="did you mean `count`"):
        freshnet.capacity(ROBOTS, "robot.cont")
    with pytest.raises(TypeError, match="give a range"):
        freshnet.capacity(ROBOTS, {"robot.count": [1, 2]})
    with pytest.raises(TypeError, match="in memory"):
        freshnet.capacity(ROBOTS, "count", clock="lockstep")
    with pytest.raises(ZeroDivisionError):
        freshnet.capacity(ROBOTS, "count", lambda view: 1 // 0)
