"""The manual's Python, run as it stands."""

import difflib
import json
import os
import re
from pathlib import Path

from support import ROOT

REFRESH = "FRESHNET_REFRESH" in os.environ


def blocks_of(page, language):
    return re.findall(rf"^```{language}\n(.*?)\n^```", page.read_text(), re.MULTILINE | re.DOTALL)


def check_printed(page, output):
    """Each `text` block must be a paragraph of the output. Refreshing puts in the likest."""
    for shown in blocks_of(page, "text"):
        [printed] = difflib.get_close_matches(shown, output.split("\n\n"), n=1, cutoff=0)
        if REFRESH:
            page.write_text(page.read_text().replace(shown, printed))
        else:
            assert shown == printed, "see CONTRIBUTING.md"


def run_page(name):
    """Runs the page's blocks in order, but for those that need PyTorch."""
    names = {}
    for block in blocks_of(ROOT / "docs" / name, "python"):
        if "stable_baselines3" not in block:
            exec(compile(block, name, "exec"), names)  # noqa: S102
    return names


def test_the_tutorial_gives_what_it_says(capsys):
    names = run_page("tutorials/tutorial-python.md")
    ages = {each.policy: each.weighted_age_slots for each in names["comparison"].policies}
    assert ages["thrifty"] < ages["mwl1"] < ages["oldest"]
    output = capsys.readouterr().out
    check_printed(ROOT / "docs/tutorials/tutorial-python.md", output)
    shown, drawn = ROOT / "docs/images/tutorial-python.svg", Path("lengths/plots/age.svg")
    if REFRESH:
        shown.write_bytes(drawn.read_bytes())
    assert shown.read_bytes() == drawn.read_bytes(), "see CONTRIBUTING.md"
    assert Path("lengths/plots/age.pdf").read_bytes().startswith(b"%PDF")
    assert names["lockstep"].schedule_digest == names["simulated"].schedule_digest
    assert "decisions took" in output


def test_the_reference_runs():
    names = run_page("reference/python.md")
    assert names["report"].status == "complete"
    assert names["observations"].shape == (256, 70)


def test_the_notebook_goes_from_a_cost_to_a_figure_with_a_bound():
    notebook = json.loads((ROOT / "examples/cost_of_age.ipynb").read_text())
    names = {}
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)  # noqa: S102
    assert Path("cost-of-age.pdf").read_bytes().startswith(b"%PDF")
    drawn = {line.get_label(): line.get_ydata() for line in names["left"].get_lines()}
    assert (drawn["lower bound"] < drawn["whittle"]).all()
    assert (drawn["whittle"] < 1.1 * drawn["lower bound"]).all()
    assert (drawn["whittle"] < drawn["greedy"]).all()
    # From an independent implementation.
    assert round(names["exact"].optimum, 3) == 27.982
