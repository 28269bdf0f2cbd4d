"""`compare` and `sweep` with callables."""

import shlex
import sys
import threading
import traceback
from pathlib import Path

import pytest
from support import PERFECT_PAIR, ROOT, assert_typed, children, command, command_json, greedy

import freshnet

GREEDY = shlex.join([sys.executable, str(ROOT / "examples/greedy.py")])


class Turns:
    """Has state: a second run would begin at another source."""

    def __init__(self):
        self.calls = 0

    def __call__(self, view):
        self.calls += 1
        return self.calls % len(view.age)


def digests(standing):
    return [run.schedule_digest for run in standing.runs]


@pytest.mark.parametrize("engine", [{}, {"jobs": 2}, {"clock": "lockstep", "transport": "quic"}])
def test_a_callable_a_command_and_a_name_meet_the_same_channels(engine):
    comparison = freshnet.compare(
        "two-sources",
        {"mine": greedy, "theirs": "greedy"},
        external={"script": GREEDY},
        seeds=2,
        slots=300,
        **engine,
    )
    expected = [
        freshnet.simulate("two-sources", "greedy", slots=300, seed=seed).schedule_digest
        for seed in (1, 2)
    ]
    assert [digests(comparison[label]) for label in ("mine", "theirs", "script")] == [expected] * 3
    assert comparison.transport == engine.get("transport")
    assert children() == set()


def test_the_types_have_every_field_of_a_comparison_and_of_a_sweep():
    arguments = ["--policy", "greedy,srp", "--slots", 500]
    comparison = freshnet.compare("two-sources", ["greedy", "srp"], slots=500)
    assert_typed(comparison, command_json("compare", "two-sources", *arguments))
    timed = freshnet.compare(
        "two-sources", greedy, slots=500, time_decisions=True, age_threshold="20ms", must_hold=0.9
    )
    assert timed["greedy"].runs[0].decision_ns.count == 500
    assert_typed(timed, timed.to_dict())

    sweep = freshnet.sweep("paper-weight", "greedy,srp", slots=500, seeds=2, out="python")
    printed = command_json("sweep", "paper-weight", *arguments, "--seeds", 2, "--out", "command")
    assert_typed(sweep, {**printed, "runs": sweep.runs})
    assert Path("python/results.csv").read_text() == Path("command/results.csv").read_text()


def test_each_run_gets_a_fresh_copy_of_an_object():
    policy = Turns()
    comparison = freshnet.compare("two-sources", [policy], seeds=2, slots=101, warmup=0)
    alone = freshnet.simulate("two-sources", Turns(), seed=2, slots=101, warmup=0)
    assert digests(comparison["Turns"])[1] == alone.schedule_digest
    assert policy.calls == 0


def test_an_object_that_cannot_be_copied_is_shared_with_a_warning():
    policy = Turns()
    policy.lock = threading.Lock()
    with pytest.warns(freshnet.ResultWarning, match="carries over"):
        freshnet.compare(PERFECT_PAIR, {"mine": policy}, seeds=2)
    assert policy.calls == 2200


def test_callables_run_in_order_on_the_callers_thread():
    begun = []

    def note(view):
        if view.slot == 1:
            begun.append((view.seed, threading.current_thread()))

    freshnet.compare(PERFECT_PAIR, note, seeds=3)
    assert begun == [(seed, threading.current_thread()) for seed in (1, 2, 3)]


@pytest.mark.parametrize("jobs", [None, 2])
@pytest.mark.parametrize("many", [freshnet.compare, freshnet.sweep])
def test_an_exception_arrives_with_its_traceback(many, jobs):
    def faulty(view):
        return int(0 / (2 - view.seed))

    with pytest.raises(ZeroDivisionError) as caught:
        many(PERFECT_PAIR, ["greedy", faulty], seeds=3, jobs=jobs)
    assert traceback.extract_tb(caught.tb)[-1].name == "faulty"


def test_a_comparisons_frames_page_and_folder():
    comparison = freshnet.compare(PERFECT_PAIR, {"<i>": greedy, "srp": "srp"}, seeds=2, out="saved")
    assert comparison.to_frame().loc["<i>", "weighted_age_slots"] == 2.5
    assert comparison.runs_frame().seed.tolist() == [1, 2, 1, 2]
    assert comparison.sources_frame().mean_age_slots.tolist()[:2] == [2.5, 2.5]
    assert "&lt;i&gt;" in comparison._repr_html_()
    assert Path("saved/comparison.json").is_file()


def test_a_comparisons_folder_keeps_a_callables_runs_only_under_a_version():
    def seeds_run(**arguments):
        begun = []

        def note(view):
            begun.extend([view.seed] * (view.slot == 1))

        freshnet.compare(PERFECT_PAIR, note, out="saved", **arguments)
        return begun

    assert seeds_run(seeds=1) == seeds_run(seeds=1) == seeds_run(seeds=1, version="a") == [1]
    assert seeds_run(seeds=2, version="a") == [2]


def test_a_sweep_of_a_scenario_from_code():
    scenario = freshnet.Scenario([{"name": "a.b"}], duration="5s").replace(slots=600)
    sweep = freshnet.sweep(
        scenario, {"=mine": greedy}, vary={"a.b.chunks": range(1, 4), "weight": [1, 2]}, warmup=60
    )
    table = sweep.to_frame()
    # One perfect link: the age runs from L + 1 to 2L.
    assert (table.weighted_age_slots == table.weight * (3 * table["a.b.chunks"] + 1) / 2).all()
    assert len(table) == len(sweep.sources_frame()) == 6
    assert set(sweep.runs_frame().measured_slots) == {600}
    assert set(sweep.runs_frame().policy) == {"=mine"}
    assert any(name.endswith(".svg") for name in sweep.plots)
    assert "<img" in sweep._repr_html_()
    assert list(Path().iterdir()) == []


def test_a_sweep_varies_a_links_field_and_draws_networks():
    bursty = freshnet.Scenario([{"name": "link", "channel": {"reliability": 0.5, "burst": 2}}])
    for column in ["channel.burst", "link.channel.burst"]:
        sweep = freshnet.sweep(bursty, "greedy", vary={column: [2, 20]})
        short, long = (row["weighted_age_slots"] for row in sweep.summary)
        assert long > 2 * short
    drawn = freshnet.sweep(PERFECT_PAIR, greedy, random=[{"count": 3}], networks=2)
    assert [(run["network"], run["sources"]) for run in drawn.runs] == [(1, 5), (2, 5)]


def test_drawn_networks_need_no_scenario():
    drawn = freshnet.sweep(policies="greedy", random=[{"count": 3}], networks=2, slots=300)
    # Three perfect links in turn: each age is 2, 3, then 4.
    assert [(run["sources"], run["weighted_age_slots"]) for run in drawn.runs] == [(3, 3.0)] * 2
    with pytest.raises(TypeError, match="needs a scenario"):
        freshnet.sweep()


def test_a_folder_takes_one_more_value_and_tells_of_a_commands_old_runs():
    def sweep(chunks):
        arguments = {"external": {"mine": GREEDY}, "out": "o", "slots": 50}
        return freshnet.sweep(PERFECT_PAIR, ["mine", "srp"], vary={"chunks": chunks}, **arguments)

    sweep([1, 2])
    with pytest.warns(freshnet.ResultWarning, match="`mine` keeps its 2 runs"):
        assert [run["policy"] for run in sweep([1, 2, 3]).runs] == ["mine", "srp"] * 3


def test_a_folder_keeps_a_callables_runs_only_under_a_version():
    def runs_of_callable(**arguments):
        begun = []

        def note(view):
            begun.extend([view.seed] * (view.slot == 1))

        freshnet.sweep(PERFECT_PAIR, [note, "greedy"], out="sweep", **arguments)
        return begun

    assert runs_of_callable() == runs_of_callable() == [1]
    assert runs_of_callable(version="a") == [1]
    assert runs_of_callable(version="a", seeds=2) == [2]
    assert runs_of_callable(version="b", seeds=2) == [1, 2]
    # The folder's copy is a sweep file like any other.
    command("check", "sweep/sweep.toml")


@pytest.mark.parametrize(
    ("many", "arguments", "message"),
    [
        (freshnet.compare, {"policies": ["gredy"]}, "did you mean `greedy`"),
        (freshnet.compare, {"policies": []}, "no policy"),
        (freshnet.compare, {"policies": [greedy, "greedy"]}, "given twice"),
        (freshnet.compare, {"policies": {"": greedy}}, "label"),
        (freshnet.compare, {"policies": [3]}, "a name or a callable"),
        (freshnet.compare, {"policy": "greedy"}, "`policies`"),
        (freshnet.compare, {"rank_by": max}, "name of a figure"),
        (freshnet.sweep, {"rank_by": max}, "name of a figure"),
        (freshnet.sweep, {"rank_by": ["p99", max]}, "name of a figure"),
        (freshnet.sweep, {"external": {"mine": greedy}}, "shell commands"),
        (freshnet.compare, {"seeds": 0}, "`seeds`"),
        (freshnet.compare, {"jobs": -1}, "`jobs`"),
        (freshnet.sweep, {"vary": {"chunk": [1]}}, "did you mean `chunks`"),
        (freshnet.sweep, {"vary": {"nobody.chunks": [1]}}, "nobody"),
        (freshnet.sweep, {"vary": {"slots": [9]}, "slots": 5}, "both set and varied"),
        (freshnet.sweep, {"slotz": 5}, "did you mean `slot"),
    ],
)
def test_bad_arguments_are_named(many, arguments, message):
    with pytest.raises((freshnet.InputError, TypeError), match=message):
        many(PERFECT_PAIR, **arguments)
