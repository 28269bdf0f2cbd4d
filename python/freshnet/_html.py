"""The pieces of a result in a notebook. They set no colours, so that any theme suits them."""

import math
from collections.abc import Iterable, Sequence
from html import escape

MOST_ROWS = 40


def number(value: float) -> str:
    """To four figures, with no exponent for the sizes of ages."""
    if isinstance(value, int) or abs(value) >= 1000:
        return f"{value:,.0f}"
    if abs(value) < 1e-4:
        return f"{value:.3g}"
    return f"{value:.{3 - math.floor(math.log10(abs(value)))}f}"


def estimate(mean: float | None, ci95: float | None, unit: str = "") -> str | None:
    """A mean with half its interval, to the same digit."""
    if mean is None:
        return None
    text = number(mean)
    if ci95 is not None:
        text += f" ± {ci95:,.{len(text.partition('.')[2])}f}"
    return f"{text} {unit}".rstrip()


def scaled(value: float | None, factor: float) -> float | None:
    return None if value is None else value * factor


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return number(value) if isinstance(value, int | float) else escape(str(value))


def _row(values: Sequence[object], tag: str) -> str:
    cells = (
        f'<{tag} style="text-align:{"right" if place else "left"}">{_cell(value)}</{tag}>'
        for place, value in enumerate(values)
    )
    return f"<tr>{''.join(cells)}</tr>"


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Leaves out the columns that are empty, and the rows past a screenful."""
    kept = [place for place in range(len(header)) if any(row[place] is not None for row in rows)]
    head = _row([header[place] for place in kept], "th")
    body = "".join(_row([row[place] for place in kept], "td") for row in rows[:MOST_ROWS])
    hidden = len(rows) - MOST_ROWS
    more = f"<p>… and {hidden:,} more; see <code>to_frame()</code>.</p>" if hidden > 0 else ""
    return f"<table><thead>{head}</thead><tbody>{body}</tbody></table>{more}"


def facts(pairs: Iterable[tuple[str, object]]) -> str:
    """A row for each fact that has a value."""
    rows = "".join(_row(pair, "td") for pair in pairs if pair[1] is not None)
    return f"<table><tbody>{rows}</tbody></table>"


def note(text: str | None) -> str:
    return f"<p>{escape(text)}</p>" if text else ""


def section(title: str, subtitle: str, parts: Iterable[str], warnings: Iterable[str] = ()) -> str:
    notes = "".join(f"<p><b>Warning:</b> {escape(warning)}</p>" for warning in warnings)
    return f"<div><p><b>{escape(title)}</b>: {escape(subtitle)}</p>{notes}{''.join(parts)}</div>"
