"""Results on matplotlib's axes."""

import colorsys
import itertools
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from support import PERFECT_PAIR

import freshnet

# In turn, the ages of N perfect links run from 2 to N + 1, and no policy does better.
CROWD = freshnet.Scenario([{"name": "s", "count": 2}], slots=1200, warmup=120)


@pytest.fixture
def ax():
    return Figure().subplots()


def lines(ax):
    return {line.get_label(): line for line in ax.get_lines()}


def test_a_sweep_draws_its_objective_and_that_objectives_bound(ax):
    swept = freshnet.sweep(CROWD, "round-robin", vary={"count": [2, 3, 4]}, cost="age^2", seeds=2)
    assert swept.plot(ax) is ax
    for name in ["round-robin", "lower bound"]:
        assert list(lines(ax)[name].get_xdata()) == [2, 3, 4]
        assert lines(ax)[name].get_ydata() == pytest.approx([13 / 2, 29 / 3, 54 / 4])
    assert ax.get_ylabel() == "weighted cost"

    for figure, expected in [
        ("weighted_age_slots", [2.5, 3, 3.5]),
        ("weighted_age_seconds", [0.001, 0.0015, 0.002]),
    ]:
        ax.clear()
        drawn = lines(swept.plot(ax, figure))
        assert drawn["round-robin"].get_ydata() == pytest.approx(expected)
        assert drawn["lower bound"].get_ydata() == pytest.approx(expected)
    ax.clear()
    assert list(lines(swept.plot(ax, "worst_weighted_cost"))) == ["round-robin"]


def test_a_point_that_breaks_a_budget_is_marked(ax):
    swept = freshnet.sweep(CROWD, "round-robin", vary={"budget": ["25%", "50%"]}, seeds=2)
    drawn = lines(swept.plot(ax))
    assert drawn["bound within the budgets"].get_ydata() == pytest.approx([3.5, 2.5])
    hollow = [line for line in ax.get_lines() if line.get_markerfacecolor() == "white"]
    assert [list(line.get_ydata()) for line in hollow] == [[2.5], []]
    assert "breaks a budget" in drawn


def test_the_other_keys_of_a_grid_are_chosen(ax):
    swept = freshnet.sweep(CROWD, "greedy", vary={"count": [2, 4], "weight": [1, 3]}, seeds=1)
    by_weight = lines(swept.plot(ax, where={"count": 4}))
    assert list(by_weight["greedy"].get_xdata()) == [1, 3]
    assert by_weight["greedy"].get_ydata() == pytest.approx([3.5, 10.5])
    assert by_weight["lower bound"].get_ydata() == pytest.approx([3.5, 10.5])
    for arguments, words in [
        ({}, "`weight` varies too"),
        ({"where": {"count": 3}}, r"takes \[2, 4\]"),
        ({"where": {"cuont": 2}}, "nearest are count"),
        ({"where": {"count": 2, "weight": 1}}, "no varied key is left"),
        ({"where": {"count": 2}, "figure": "weighted_age"}, "weighted_age_slots"),
        ({"where": {"count": 2}, "styles": {"gredy": {}}}, "nearest are greedy"),
    ]:
        with pytest.raises(freshnet.InputError, match=words):
            swept.plot(ax, **arguments)


def test_durations_run_along_x_in_one_unit(ax):
    swept = freshnet.sweep(CROWD, "greedy", vary={"delay": ["0ms", "500us", "2ms"]}, seeds=1)
    drawn = lines(swept.plot(ax))
    assert drawn["greedy"].get_xdata() == pytest.approx([0, 0.5, 2])
    assert ax.get_xlabel() == "delay (ms)"
    # With delay, no bound is proved.
    assert np.isnan(drawn["lower bound"].get_ydata()).tolist() == [False, True, True]


def test_labels_and_styles_are_the_users(ax):
    swept = freshnet.sweep(CROWD, "greedy", vary={"count": [2, 4]}, seeds=1)
    ax.set_xlabel("$N$")
    swept.plot(ax, styles={"greedy": {"c": "red", "ls": ":", "label": r"$\pi$"}}, bound=False)
    [line] = ax.get_lines()
    assert (line.get_color(), line.get_linestyle(), line.get_label()) == ("red", ":", r"$\pi$")
    assert ax.get_xlabel() == "$N$"


def test_own_policies_differ_in_hue_and_all_without_colour(ax):
    own = {name: lambda view: view.age.argmax() for name in ["a", "b", "c"]}
    policies = {**own, "greedy": "greedy", "mwl1": "mwl1"}
    drawn = lines(freshnet.sweep(CROWD, policies, vary={"count": [2, 3]}, seeds=1).plot(ax))
    hues = [360 * colorsys.rgb_to_hsv(*to_rgb(drawn[name].get_color()))[0] for name in own]
    assert all(60 < abs(a - b) < 300 for a, b in itertools.combinations(hues, 2))
    assert len({drawn[name].get_marker() for name in own}) == 3
    assert len({str(line._unscaled_dash_pattern) for line in drawn.values()}) == 6


def test_a_comparison_draws_its_ranking_with_intervals(ax):
    comparison = freshnet.compare(CROWD, ["srp", "greedy"], seeds=3)
    comparison.plot(ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["greedy", "srp"]
    best, random, bound = (line.get_xdata()[0] for line in ax.get_lines())
    assert (best, bound) == (2.5, 2.5)
    half_width = comparison["srp"].weighted_age_slots_ci95
    [[low, high]] = ax.collections[1].get_segments()
    assert (low[0], high[0]) == pytest.approx((random - half_width, random + half_width))


def test_a_report_draws_its_ages_and_their_tails(ax):
    report = freshnet.simulate(PERFECT_PAIR, warmup=10)
    first, second = report.plot_ages(ax, stop=4).get_lines()
    assert list(first.get_xdata()) == [11, 12, 13, 14]
    assert (np.add(first.get_ydata(), second.get_ydata()) == 5).all()
    assert first.get_linestyle() != second.get_linestyle()
    ax.clear()
    [tail] = report.plot_ccdf(ax, "source-2", unit="slots").get_lines()
    assert (list(tail.get_ydata()), ax.get_yscale()) == ([1, 0.5, 0], "log")


def test_matplotlib_is_needed_only_to_draw():
    script = (
        "import sys; sys.modules['matplotlib'] = None; import freshnet;"
        "report = freshnet.simulate('two-sources', 'greedy', slots=100); report.ccdf();"
        "report.plot_ccdf()"
    )
    ran = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=False
    )
    assert ran.stderr.rstrip().endswith("pip install matplotlib")
