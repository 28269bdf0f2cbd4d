"""Typed results, frames and the notebook's display."""

import json
import pickle
import re
from pathlib import Path

import pytest
from support import AWKWARD, PERFECT_PAIR, ROOT, assert_typed, command, command_json

import freshnet


def test_the_types_have_every_field_of_report_json():
    scenario = AWKWARD.replace(slots=200, age_threshold="50ms", must_hold="90%")
    for clock in ["lockstep", "realtime"]:
        report = freshnet.run(scenario, "greedy", clock=clock, out=clock)
        assert_typed(report, json.loads(Path(clock, "report.json").read_text()))
    assert_typed(freshnet.Report.load("realtime"), report.to_dict())


def test_until_decided_runs_on_as_the_command_does():
    Path("s.toml").write_text(
        "slots = 20\n[[source]]\nreliability = 0.5\nage_threshold = '5 slots'\nmust_hold = '99%'"
    )
    report = freshnet.simulate("s.toml", "greedy", until_decided=True)
    # It is above after four losses in a row: for 1/16 of the time.
    assert report.verdict == "missed"
    same = command_json("sim", "s.toml", "--policy", "greedy", "--until-decided")
    assert report.schedule_digest == same["schedule_digest"]
    assert freshnet.simulate("s.toml", "greedy", until_decided=30).slots == 30
    with pytest.raises(freshnet.InputError, match="anew for each run"):
        freshnet.simulate("s.toml", lambda view: 0, until_decided=True)


def test_the_types_have_every_field_of_an_analysis():
    analysis = freshnet.analyze("two-sources", optimum=True)
    assert_typed(analysis, command_json("analyze", "two-sources", "--optimum"))


def test_the_bounds_and_the_optimum_of_two_perfect_links():
    analysis = freshnet.analyze(PERFECT_PAIR, optimum=True)
    # R²/2N + 1 with R = N = 2; and polling in turn is best.
    assert analysis.lower_bound == 2
    assert analysis.optimum == pytest.approx(2.5, rel=1e-4)
    assert analysis.srp.probabilities == [0.5, 0.5]
    assert freshnet.analyze(PERFECT_PAIR).optimum is None
    assert "no bound or closed form holds" in freshnet.analyze(AWKWARD)._repr_html_()
    with pytest.raises(freshnet.InputError, match="too large"):
        freshnet.analyze("mixed", optimum=True)


def test_a_field_without_a_type_is_still_an_attribute():
    fields = {**freshnet.simulate(PERFECT_PAIR).to_dict(), "brand_new": 7}
    report = freshnet.Report._from_native((json.dumps(fields), ""))
    assert report.brand_new == 7
    with pytest.raises(AssertionError, match="brand_new"):
        assert_typed(report, fields)


def test_a_run_of_the_first_release_opens():
    folder = ROOT / "tests/fixtures/format-1/run"
    saved = json.loads((folder / "report.json").read_text())
    assert freshnet.Report.load(folder).schedule_digest == saved["schedule_digest"]


def test_a_report_prints_as_the_command_does_and_survives_pickling():
    report = freshnet.simulate("mixed", "mwl1", out="run")
    copy = pickle.loads(pickle.dumps(report))
    assert copy == report
    assert str(copy) == command("report", "run").stdout.rstrip()


def test_a_frame_has_a_row_for_each_source():
    table = freshnet.simulate(PERFECT_PAIR, "round-robin").to_frame()
    assert table.mean_age_slots.to_dict() == {"source-1": 2.5, "source-2": 2.5}
    assert table.age_slots_max.tolist() == [3, 3]
    assert table.mean_age_seconds.dtype == float


def test_names_stay_text_in_a_notebook_and_long_tables_are_cut():
    scenario = freshnet.Scenario([{"name": "<b>&", "count": 100}], name="<script>")
    for shown in [scenario, freshnet.analyze(scenario), freshnet.simulate(scenario, "greedy")]:
        assert "&lt;script&gt;" in shown._repr_html_()
        assert "<script>" not in shown._repr_html_()
    assert "&lt;b&gt;&amp; ×100<" in shown._repr_html_()
    apart = freshnet.Scenario([{"name": f"s{number}"} for number in range(100)])
    assert "76 more" in freshnet.simulate(apart, "greedy")._repr_html_()


def test_the_notebook_and_the_page_have_the_digits_that_are_printed():
    def figures(text):
        return set(re.findall(r"\d+\.\d+", re.sub(r"<[^>]*>", " ", text)))

    report = freshnet.simulate("mixed", "mwl1", out="run")
    for result in [report, freshnet.analyze("mixed")]:
        assert figures(result._repr_html_()) == figures(str(result))
    page = figures(Path("run/report.html").read_text())
    lines = [line for line in str(report).splitlines() if line.startswith(("  in ", "  lower"))]
    assert len(lines) == 3
    assert figures(" ".join(lines).replace("slots of 1.00 ms", "")) <= page


def test_a_reports_warnings_are_issued():
    with pytest.warns(freshnet.ResultWarning) as caught:
        report = freshnet.simulate("mixed", lambda view: 0, slots=100)
    assert [str(warning.message) for warning in caught] == report.warnings
