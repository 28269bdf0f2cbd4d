"""What release 0.2 made public is still there."""

import dataclasses
import inspect
import pkgutil

import pytest
from support import ROOT

NAMES = (ROOT / "tests/fixtures/format-2/python-names.txt").read_text().split()


def test_every_released_name_is_there():
    for entry in NAMES:
        owner, name = entry.partition("(")[0].rsplit(".", 1)
        owner = pkgutil.resolve_name(owner)
        fields = dataclasses.fields(owner) if dataclasses.is_dataclass(owner) else []
        assert hasattr(owner, name) or name in [field.name for field in fields], entry


@pytest.mark.parametrize("entry", [entry for entry in NAMES if "(" in entry])
def test_released_arguments_keep_their_names_and_places(entry):
    name, arguments = entry.removesuffix(")").split("(")
    by_place, _, by_name = arguments.partition("*")
    by_place, by_name = (part.replace(",", " ").split() for part in (by_place, by_name))
    parameters = inspect.signature(pkgutil.resolve_name(name)).parameters
    today = [parameter for parameter in parameters if parameter != "self"]
    assert today[: len(by_place)] == by_place
    assert set(by_name) <= set(today)
