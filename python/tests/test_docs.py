"""The manual's Python, run as it stands."""

import re
from pathlib import Path

from support import ROOT


def run_page(name):
    """Runs the page's blocks in order, but for those that need PyTorch."""
    page = ROOT / "docs" / name
    blocks = re.findall(r"^```python\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
    names = {}
    for block in blocks:
        if "stable_baselines3" not in block:
            exec(compile(block, name, "exec"), names)  # noqa: S102
    return names


def test_the_tutorial_gives_what_it_says(capsys):
    names = run_page("tutorial-python.md")
    ages = {each.policy: each.weighted_age_slots for each in names["comparison"].policies}
    assert ages["thrifty"] < ages["mwl1"] < ages["oldest"]
    text = (ROOT / "docs/tutorial-python.md").read_text()
    for age in ages.values():
        assert f"{age:.2f}" in text
    assert Path("lengths/plots/age.pdf").read_bytes().startswith(b"%PDF")
    assert names["lockstep"].schedule_digest == names["simulated"].schedule_digest
    assert "decisions took" in capsys.readouterr().out


def test_the_reference_runs():
    names = run_page("python.md")
    assert names["report"].status == "complete"
    assert names["observations"].shape == (256, 70)
