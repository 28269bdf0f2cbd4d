"""A network and its settings."""

from __future__ import annotations

import html
import os
from collections.abc import Iterable, Mapping
from typing import TypeAlias

from . import _native, _toml
from ._errors import InputError, warn

PathLike: TypeAlias = str | os.PathLike[str]


class Scenario:
    """A network and its settings, checked. It never changes: `replace` gives another.

    Each source is a dict with the keys of a `[[source]]` table, and the settings are the keys at
    the top of a scenario file:

        Scenario([{"name": "imu", "count": 5, "reliability": 0.8}], slots=100_000)
    """

    __module__ = "freshnet"

    def __init__(self, sources: Iterable[Mapping[str, object]], **settings: object) -> None:
        text = _toml.lines(settings)
        for source in sources:
            if not isinstance(source, Mapping):
                raise InputError(
                    "`sources` must be a list of dicts, such as [{'count': 2}]; "
                    "for a file or a built-in name, use Scenario.load"
                )
            text += f"\n[[source]]\n{_toml.lines(source)}"
        self._read(_native.Document("scenario", "", text))

    @classmethod
    def load(cls, name: PathLike) -> Scenario:
        """Reads a file, a saved run's folder, or the built-in scenario of that name."""
        return cls.__new__(cls)._read(_native.Document.locate(name))

    @classmethod
    def parse(cls, text: str) -> Scenario:
        """Reads the text of a scenario file."""
        return cls.__new__(cls)._read(_native.Document("scenario", "", text))

    def _read(self, document: _native.Document) -> Scenario:
        self._document = document
        #: The TOML of each `replace`, in order.
        self._changes: tuple[str, ...] = ()
        self._native = _native.Scenario(document)
        warn()
        return self

    def replace(self, **settings: object) -> Scenario:
        """The same with other top-level keys, as in `replace(seed=7, slot="200us")`."""
        return self._changed(_toml.lines(settings))

    def _changed(self, change: str) -> Scenario:
        if not change:
            return self
        changed = Scenario.__new__(Scenario)
        changed._document = self._document
        changed._changes = (*self._changes, change)
        changed._native = self._native.replace(change)
        return changed

    @property
    def name(self) -> str:
        return self._native.name

    @property
    def source_names(self) -> list[str]:
        """In the order of a view's arrays."""
        return self._native.source_names

    @property
    def slots(self) -> int:
        """The slots that are measured, after the warm-up."""
        return self._native.slots

    @property
    def warmup(self) -> int:
        return self._native.warmup

    @property
    def seed(self) -> int:
        return self._native.seed

    def to_toml(self) -> str:
        """Every key, as in a run's folder. If a link has a trace, use `save`."""
        return self._native.to_toml()

    def save(self, folder: PathLike) -> None:
        """Writes `scenario.toml` and its traces into a new or empty folder, for the command."""
        self._native.save(folder)

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {len(self.source_names)} sources, {self.slots} slots>"

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self.to_toml())}</pre>"

    def __deepcopy__(self, memo: object) -> Scenario:
        return self

    def __reduce__(self) -> tuple[object, ...]:
        return _rebuild, (self._document, self._changes)


ScenarioLike: TypeAlias = Scenario | PathLike


def _rebuild(document: _native.Document, changes: Iterable[str]) -> Scenario:
    scenario = Scenario.__new__(Scenario)._read(document)
    for change in changes:
        scenario = scenario._changed(change)
    return scenario


def resolve(scenario: ScenarioLike, settings: Mapping[str, object]) -> Scenario:
    if isinstance(scenario, str | os.PathLike):
        scenario = Scenario.load(scenario)
    elif not isinstance(scenario, Scenario):
        raise TypeError(
            f"a scenario is a name, a path or a Scenario, not a {type(scenario).__name__}"
        )
    return scenario._changed(_toml.lines(settings))
