"""Python values as TOML, so that they are read and checked exactly as a file's are."""

import json
import os
from collections.abc import Mapping
from datetime import timedelta

import numpy as np

from ._errors import InputError


def lines(table: Mapping[str, object]) -> str:
    """A line for each key. None leaves a key out."""
    return "".join(f"{pair}\n" for pair in _pairs(table))


def duration(time: str | float | timedelta) -> str:
    """A number is in seconds."""
    if isinstance(time, str):
        return time
    seconds = time.total_seconds() if isinstance(time, timedelta) else time
    return f"{seconds:.9f}".rstrip("0").rstrip(".") + "s"


def _pairs(table: Mapping[str, object]) -> list[str]:
    pairs = []
    for key, value in table.items():
        if not isinstance(key, str):
            raise InputError(f"a key must be a string, not {key!r}")
        if value is not None:
            bare = key.isascii() and key.isidentifier()
            pairs.append(f"{key if bare else _string(key)} = {_value(key, value)}")
    return pairs


def _string(text: str) -> str:
    # JSON's escapes are also TOML's, but it leaves DEL as it is.
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _value(key: str, value: object) -> str:
    match value:
        case np.timedelta64():
            return _string(duration(float(value / np.timedelta64(1, "s"))))
        case np.ndarray() | np.generic():
            return _value(key, value.tolist())
        case bool():
            return str(value).lower()
        case int():
            # TOML's integers end at 2^63, and a seed may be larger.
            return str(int(value)) if abs(value) < 2**63 else f'"{value}"'
        case float():
            return repr(value)
        case str():
            return _string(value)
        case os.PathLike():
            return _string(os.fsdecode(value))
        case timedelta():
            return _string(duration(value))
        case Mapping():
            return "{ " + ", ".join(_pairs(value)) + " }"
        case list() | tuple() | range():
            return "[" + ", ".join(_value(key, item) for item in value) + "]"
    raise InputError(
        f"`{key}` must be a number, a string, a list or a dict, not a {type(value).__name__}"
    )
