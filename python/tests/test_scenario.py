"""Scenarios by name, from files and from code."""

import os
import pickle
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest
from support import command, command_json

import freshnet
from freshnet import InputError, Scenario


def digest(scenario, **settings):
    return freshnet.simulate(scenario, "mwl1", **settings).schedule_digest


def test_a_name_a_path_a_text_and_code_give_the_same_run():
    text = command("example", "mixed").stdout
    Path("copy.toml").write_text(text)
    built = Scenario(
        [
            {"name": "imu", "count": 5, "weight": 5, "chunks": 2, "reliability": 0.8},
            {"name": "camera", "count": 5, "chunks": 50, "reliability": "40%"},
        ]
    )
    built.save("saved")
    forms = ["mixed", "copy.toml", Path("copy.toml"), Scenario.parse(text), built, "saved"]
    expected = command_json("sim", "mixed", "--policy", "mwl1")["schedule_digest"]
    assert {digest(form) for form in forms} == {expected}


def test_values_may_come_from_numpy_and_datetime():
    source = {"count": np.int64(2), "weight": np.float32(0.5), "delay": timedelta(milliseconds=2)}
    scenario = Scenario(
        [{**source, "name": 'a "b" \\ é 😀', "size": None}],
        slots=1e3,
        seed=2**64 - 1,
        slot=np.timedelta64(200, "us"),
        hide_reliability=np.True_,
    )
    assert scenario.source_names == ['a "b" \\ é 😀-1', 'a "b" \\ é 😀-2']
    assert (scenario.slots, scenario.warmup, scenario.seed) == (1000, 100, 2**64 - 1)
    for line in ['slot = "200us"', 'delay = "2ms"', "weight = 0.5", "hide_reliability = true"]:
        assert line in scenario.to_toml()


def test_replacing_leaves_the_original_and_later_settings_win():
    mixed = Scenario.load("mixed")
    shorter = mixed.replace(slots=50).replace(duration="2s", slot="10ms")
    assert (mixed.slots, shorter.slots) == (10_000, 200)


def test_a_pickled_scenario_finds_its_trace_from_another_folder():
    Path("link.txt").write_text("1\n1\n1\n0\n" * 100)
    scenario = Scenario([{"channel": {"trace": Path("link.txt")}}]).replace(slots=200, warmup=0)
    pickled = pickle.dumps(scenario)
    os.mkdir("elsewhere")
    os.chdir("elsewhere")
    report = freshnet.simulate(pickle.loads(pickled), "greedy")
    assert report.sources[0].injected_losses == 50


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Scenario([]), "there are no sources"),
        (lambda: Scenario("mixed"), "use Scenario.load"),
        (lambda: Scenario({"count": 2}), "a list of dicts"),
        (lambda: Scenario([{"wieght": 2}]), "did you mean `weight`"),
        (lambda: Scenario([{"reliability": float("nan")}]), "`reliability`"),
        (lambda: Scenario([{"weight": object()}]), "`weight` must be a number"),
        (lambda: Scenario([{}], slots=-1), "`slots`"),
        (lambda: Scenario.load("mixd"), "did you mean `mixed`"),
        (lambda: Scenario.load("no/such.toml"), "no/such.toml"),
        (lambda: Scenario.load("paper-weight"), "this is a sweep"),
        (lambda: freshnet.simulate("mixed", slotz=5), "did you mean `slot"),
        (lambda: freshnet.simulate("mixed", slots=5, duration="1s"), "not both"),
        (lambda: freshnet.simulate("mixed", format=1), "`format`"),
    ],
)
def test_bad_input_names_its_cause(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_what_the_command_would_log_is_a_warning_at_the_callers_line():
    Path("mixed.toml").write_text("[[source]]")
    with pytest.warns(freshnet.ResultWarning, match="the built-in `mixed`") as caught:
        Scenario.load("mixed")
    assert caught[0].filename == __file__
