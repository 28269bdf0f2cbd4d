"""Results on matplotlib's axes, with the colours, dashes and markers of freshnet's own plots."""

from __future__ import annotations

import difflib
import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: For a line's name, the arguments of `Axes.plot` that replace the usual ones.
Styles: TypeAlias = Mapping[str, Mapping[str, Any]] | None
Row: TypeAlias = Mapping[str, Any]

BOUND = "bound"
BOUND_STYLE = {"color": "0.35", "linewidth": 1.0, "linestyle": (0, (7, 4))}
SOURCE_DASHES = ["-", "--", ":", "-.", (0, (8, 2)), (0, (5, 1.5, 1, 1.5, 1, 1.5))]
MOST_IN_LEGEND = 16


class Look(TypedDict):
    color: str
    dash: list[float]
    #: The marker is a regular polygon, turned clockwise by so many degrees.
    corners: int
    turn: int


class Axis(TypedDict):
    """Keys that vary together. Their `numbers` are None if they are only names."""

    columns: list[str]
    label: str
    names: list[str]
    numbers: list[float] | None
    is_log: bool


class Outline(TypedDict):
    """What the native module says of a comparison or a sweep, for drawing it."""

    looks: dict[str, Look]
    axes: list[Axis]
    #: The column to draw unless another is asked for.
    column: str
    #: What the legend calls a lower bound.
    bound: str
    #: For some columns: the label, and the lower bound at each combination of varied values.
    labels: dict[str, str]
    bounds: dict[str, list[float | None]]


def sweep(
    ax: Axes | None,
    outline: Outline,
    rows: Sequence[Row],
    y: str | None,
    where: Mapping[str, object],
    bound: bool,
    styles: Styles,
) -> Axes:
    y = _column(outline, rows, y)
    styles = _checked(styles, [*outline["looks"], BOUND])
    size = len(outline["looks"])
    groups = [rows[start : start + size] for start in range(0, len(rows), size)]
    along, positions = _slice(outline["axes"], [group[0] for group in groups], where)
    ax = _axes(ax)
    places = along["numbers"] or list(range(len(positions)))
    across = np.array(places)

    has_breaches = False
    for name, look in outline["looks"].items():
        own = [next(row for row in groups[at] if row["policy"] == name) for at in positions]
        style = _style(_of_policy(name, look), styles.get(name))
        has_breaches |= _points(ax, across, own, y, style)
    if bound and y in outline["bounds"]:
        floor = np.array(outline["bounds"][y], np.float64)[positions]
        if known := np.isfinite(floor).sum():
            # A line through one point cannot be seen.
            marks: dict[str, Any] = (
                {"marker": "_", "markersize": 12} if known < len(floor) or known == 1 else {}
            )
            ax.plot(across, floor, **{**marks, **_of_bound(outline, styles)})

    if along["numbers"] is None:
        ax.set_xticks(places, along["names"])
    elif along["is_log"]:
        ax.set_xscale("log")
    _finish(ax, along["label"], outline["labels"].get(y, y), has_breaches)
    return ax


def comparison(
    ax: Axes | None,
    outline: Outline,
    rows: Sequence[Row],
    y: str | None,
    bound: bool,
    styles: Styles,
) -> Axes:
    y = _column(outline, rows, y)
    styles = _checked(styles, [*outline["looks"], BOUND])
    ax = _axes(ax)
    labels, has_breaches = [], False
    for place, row in enumerate(sorted(rows, key=lambda row: row["rank"])):
        name = row["policy"]
        style = _style(_of_policy(name, outline["looks"][name]), styles.get(name))
        labels.append(style.pop("label"))
        has_breaches |= _points(ax, np.array([place]), [row], y, style, is_sideways=True)
    floor = outline["bounds"].get(y, [None])[0]
    if bound and floor is not None:
        ax.axvline(floor, **_of_bound(outline, styles))
    ax.set_yticks(range(len(rows)), labels)
    ax.set_ylim(len(rows) - 0.5, -0.5)
    _finish(ax, outline["labels"].get(y, y), "", has_breaches)
    return ax


def sources(
    ax: Axes | None,
    across: NDArray[Any],
    columns: NDArray[Any],
    names: Sequence[str],
    labels: tuple[str, str],
    styles: Styles,
    drawstyle: str,
) -> Axes:
    """A line for each source, in the colours of the axes' own cycle."""
    styles = _checked(styles, names)
    ax = _axes(ax)
    lines = zip(names, columns.reshape(len(across), len(names)).T, itertools.cycle(SOURCE_DASHES))
    for name, column, dash in lines:
        usual = {"label": name, "linestyle": dash, "drawstyle": drawstyle}
        ax.plot(across, column, **_style(usual, styles.get(name)))
    _finish(ax, *labels, has_breaches=False)
    return ax


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("plots need matplotlib: pip install matplotlib") from error
    return pyplot.subplots(layout="constrained")[1]


def _slice(axes: Sequence[Axis], rows: Sequence[Row], where: Row) -> tuple[Axis, list[int]]:
    """The axis along x, and the positions on it. `rows` has one for each position of the sweep."""
    for key, value in where.items():
        _require(key, [column for axis in axes for column in axis["columns"]], "varied key")
        values = list(dict.fromkeys(row[key] for row in rows))
        if value not in values:
            raise InputError(f"`{key}` is never {value!r}; it takes {values}")
    free = [axis for axis in axes if not set(axis["columns"]) & set(where)]
    if not free:
        raise InputError("no varied key is left to run along x")
    along, *others = [axis for axis in free if len(axis["names"]) > 1] or free[:1]
    if others:
        key = others[0]["columns"][0]
        raise InputError(
            f"`{key}` varies too; choose a value, as in where={{{key!r}: {rows[0][key]!r}}}"
        )
    positions = [at for at, row in enumerate(rows) if all(row[key] == where[key] for key in where)]
    if len(positions) != len(along["names"]):
        raise InputError(f"{dict(where)} does not choose one value for each of the other keys")
    return along, positions


def _points(
    ax: Axes,
    places: NDArray[Any],
    rows: Sequence[Row],
    column: str,
    style: Mapping[str, Any],
    is_sideways: bool = False,
) -> bool:
    """Draws one policy, with its intervals. It tells whether any point breaks a budget."""
    values, errors = _values(rows, column), _values(rows, f"{column}_ci95")
    points = (values, places) if is_sideways else (places, values)
    [line] = ax.plot(*points, **style)
    bars = ax.hlines if is_sideways else ax.vlines
    bars(places, values - errors, values + errors, color=line.get_color(), linewidth=1)
    # Such a policy may well lie under the bound.
    breaks = np.array([row.get("budgets_kept") is False for row in rows])
    if breaks.any():
        hollow = dict(style)
        hollow.update(linestyle="none", markerfacecolor="white", label=None)
        ax.plot(points[0][breaks], points[1][breaks], **hollow)
    return bool(breaks.any())


def _values(rows: Iterable[Row], column: str) -> NDArray[np.float64]:
    return np.array([row.get(column) for row in rows], np.float64)


def _column(outline: Outline, rows: Sequence[Row], name: str | None) -> str:
    name = name or outline["column"]
    has_numbers = {key: None for row in rows for key in row if type(row[key]) in (int, float)}
    _require(name, list(has_numbers), "column of numbers")
    return name


def _of_policy(name: str, look: Look) -> dict[str, Any]:
    return {
        "label": name,
        "color": look["color"],
        "linestyle": (0, look["dash"]) if look["dash"] else "-",
        "marker": "o" if look["corners"] > 8 else (look["corners"], 0, -look["turn"]),
    }


def _of_bound(outline: Outline, styles: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    return _style({**BOUND_STYLE, "label": outline["bound"]}, styles.get(BOUND))


def _style(usual: Mapping[str, Any], own: Mapping[str, Any] | None) -> dict[str, Any]:
    from matplotlib import cbook, lines

    # Matplotlib refuses `lw` beside `linewidth`.
    return {**usual, **cbook.normalize_kwargs(dict(own or {}), lines.Line2D)}


def _checked(styles: Styles, names: Sequence[str]) -> Mapping[str, Mapping[str, Any]]:
    for name in styles or {}:
        _require(name, names, "line")
    return styles or {}


def _require(name: str, known: Sequence[str], kind: str) -> None:
    if name not in known:
        likest = difflib.get_close_matches(str(name), known, n=5, cutoff=0)
        raise InputError(f"there is no {kind} {name!r}; the nearest are {', '.join(likest)}")


def _finish(ax: Axes, x_label: str, y_label: str, has_breaches: bool) -> None:
    """Labels that the user has set stay."""
    ax.set_xlabel(ax.get_xlabel() or x_label)
    ax.set_ylabel(ax.get_ylabel() or y_label)
    if has_breaches:
        ax.plot([], [], "o", color="0.35", markerfacecolor="white", label="breaks a budget")
    if 0 < len(ax.get_legend_handles_labels()[0]) <= MOST_IN_LEGEND:
        ax.legend(handlelength=3)
