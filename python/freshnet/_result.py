"""Typed results, filled from the JSON that the command prints."""

from __future__ import annotations

import dataclasses
import functools
import json
import typing
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from ._errors import RunError

if TYPE_CHECKING:
    import pandas as pd
    from typing_extensions import Self


@dataclasses.dataclass(frozen=True)
class Record:
    """An object of the JSON. A key that has no typed field becomes an attribute all the same."""

    @classmethod
    def _from_dict(cls, fields: Mapping[str, Any]) -> Self:
        record = cls.__new__(cls)
        vars(record).update(fields)
        for name, kind in cls._kinds().items():
            value = fields.get(name)
            if kind and isinstance(value, list):
                value = [kind._from_dict(item) for item in value]
            elif kind and value is not None:
                value = kind._from_dict(value)
            vars(record)[name] = value
        return record

    @classmethod
    @functools.cache
    def _kinds(cls) -> dict[str, type[Record] | None]:
        """For each field, the kind of record that it holds, if it holds any."""
        return {name: _record_in(hint) for name, hint in typing.get_type_hints(cls).items()}


def _record_in(hint: Any) -> type[Record] | None:
    if arguments := typing.get_args(hint):
        return next(filter(None, map(_record_in, arguments)), None)
    return hint if isinstance(hint, type) and issubclass(hint, Record) else None


class Result(Record):
    """What a command gives. It prints as the command does."""

    @classmethod
    def _from_native(cls, shown: tuple[Any, ...]) -> Self:
        result = cls._from_dict(json.loads(shown[0]))
        # The last is a report's ages, or the outline of a comparison or a sweep.
        vars(result).update(zip(("_json", "_text", "_html", "_extra"), shown))
        return result

    def to_dict(self) -> dict[str, Any]:
        """Every field, as the command's `--json` gives them."""
        return dict(json.loads(vars(self)["_json"]))

    def _get_extra(self) -> Any:
        if "_extra" not in vars(self):
            raise RunError("this result was pickled by an earlier freshnet; run or load it again")
        return vars(self)["_extra"]

    def __repr__(self) -> str:
        return str(vars(self)["_text"]).rstrip()

    def _repr_html_(self) -> str:
        return str(vars(self)["_html"])


def flat(fields: Mapping[str, Any]) -> dict[str, Any]:
    """A table's row: `age_slots.p50` becomes `age_slots_p50`, and lists are left out."""
    row: dict[str, Any] = {}
    for name, value in fields.items():
        if isinstance(value, dict):
            row.update({f"{name}_{inner}": item for inner, item in flat(value).items()})
        elif not isinstance(value, list):
            row[name] = value
    return row


def frame(rows: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError("frames need pandas: pip install pandas") from error
    table = pd.DataFrame([flat(row) for row in rows])
    # A column of nothing but None would not count as numbers.
    return table.astype({name: float for name in table if table[name].isna().all()})
