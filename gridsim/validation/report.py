"""The result of a validation, laid out for the terminal and as a Markdown page."""

import math
import re

import pandas as pd

from gridsim.validation.validate import KNOWN, MET, MISSED

HEADER = ("quantity", "", "published", "ours", "tolerance", "fitted", "result")

INTRODUCTION = """\
# Validation

This page compares each model with published figures, and says what that does and does not show.
`gridsim validate --out FILE.md` writes it from the `validation.toml` in each region's folder, and exits with
1 if a figure is missed. Add `--set KEY=VALUE` to see whether the figures hold with a changed parameter.
"""

LEGEND = """\
## Reading the tables

Each row sets a published figure beside the one that gridsim computes.

- **Fitted** means that a parameter was chosen to meet the figure, by its authors or for gridsim. Such a row
  shows that the equations are the same. Only the other rows are independent tests.
- A **known difference** lies outside the tolerance, for a reason that is given below its table."""
_LONG_SERIES = (
    "- Every year of a long series is checked. Those that differ are listed, and the worst of the rest."
)
_ONLY_DIFFERENCES = "- Only the rows that differ are listed. `gridsim validate` prints them all."

KEEP_FROM = "<!-- gridsim validate keeps what stands from here ... -->"
KEEP_TO = "<!-- ... to here. -->"


LONGEST_SERIES = 20
"""The most years of one check that are all listed."""


def _abridged(figures: pd.DataFrame) -> pd.DataFrame:
    """Of the years that a long series meets, only the one that comes closest to its tolerance."""
    figures = figures.copy()
    for _, rows in figures.groupby(["what", "source"], sort=False):
        met = rows[rows.status == MET]
        if len(met) > LONGEST_SERIES and rows.label.str.fullmatch(r"\d{4}").all():
            worst = ((met.ours - met.published).abs() / met.tolerance).fillna(0).idxmax()
            figures.loc[worst, "label"] = f"{met.label[worst]}, the worst of {len(met)} years met"
            figures = figures.drop(met.index.drop(worst))
    return figures


def table_rows(figures: pd.DataFrame) -> list[tuple[str, ...]]:
    """The cells under `HEADER`. A quantity is named in its first row only."""
    rows: list[tuple[str, ...]] = []
    previous = ""
    for row in _abridged(figures).itertuples():
        name = f"{row.what}{f', {row.units}' if row.units else ''} ({row.source})"
        # Ours is shown to the tolerance's second digit, so that a reader can check each verdict.
        digits = max(0, 1 - math.floor(math.log10(row.tolerance))) if row.tolerance else None
        rows.append((
            "" if name == previous else name,
            row.label,
            f"{row.published:,.10g}",
            _number(row.ours, digits),
            f"± {_number(row.tolerance, digits)}",
            "yes" if row.fitted else "no",
            row.status,
        ))  # fmt: skip
        previous = name
    return rows


def _number(value: float, digits: int | None) -> str:
    if digits is None or abs(value) >= 1e7 or 0 < abs(value) < 1e-4:
        return f"{value:.4g}"
    text = f"{value:,.{digits}f}"
    return text.rstrip("0").rstrip(".") if digits > 4 else text


def explanations(figures: pd.DataFrame) -> list[str]:
    """A line for each reason why figures are known to differ."""
    lines = []
    for reason, rows in figures[figures.status == KNOWN].groupby("explanation", sort=False):
        named = [
            what + (f" ({', '.join(labels)})" if labels.any() else "")
            for what, labels in rows.groupby("what", sort=False).label
        ]
        lines.append(f"{'; '.join(named)}: {reason}")
    return lines


def tally(figures: pd.DataFrame) -> str:
    count = figures.status.value_counts()
    independent = ((figures.status == MET) & ~figures.fitted).sum()
    return (
        f"Of {len(figures)} figures, {count.get(MET, 0)} met ({independent} of them not fitted), "
        f"{count.get(KNOWN, 0)} known to differ, {count.get(MISSED, 0)} missed."
    )


def scope(figures: pd.DataFrame) -> list[str]:
    """What one validation file says that it shows, and that it does not."""
    first = figures.iloc[0]
    lines = {"Shown": first.shows, "Not shown": first.does_not_show}
    return [f"{name}: {text}" for name, text in lines.items() if text]


def verdict(figures: pd.DataFrame) -> str:
    missed = figures[figures.status == MISSED].groupby("title", sort=False).size()
    named = "; ".join(f"{count} in {title}" for title, count in missed.items())
    return f"Figures missed: {named}." if named else "No figure is missed, apart from any known differences."


def markdown(figures: pd.DataFrame, earlier: str = "", *, brief: bool = False) -> str:
    """The page, with no row that is met if `brief`.

    What an `earlier` one holds between `KEEP_FROM` and `KEEP_TO` is carried over.
    """
    lines, parts = [INTRODUCTION], figures.groupby("title", sort=False)
    for title, part in parts:
        lines += [f"- **{_plain(title)}.** {_plain(' '.join(scope(part)) or tally(part))}"]
    kept = earlier.partition(KEEP_FROM)[2].partition(KEEP_TO)[0].strip()
    lines += ["", _plain(verdict(figures)), "", KEEP_FROM, *(["", kept, ""] if kept else []), KEEP_TO]
    lines += ["", LEGEND, _ONLY_DIFFERENCES if brief else _LONG_SERIES]
    for title, part in parts:
        lines += ["", f"## {_plain(title)}", "", tally(part)]
        if rows := table_rows(part[part.status != MET] if brief else part):
            lines += ["", f"| {' | '.join(HEADER)} |", "|---|---|--:|--:|--:|---|---|"]
            lines += [f"| {' | '.join(map(_plain, cells))} |" for cells in rows]
        if reasons := explanations(part):
            lines += ["", "Known differences:", "", *(f"- {_plain(reason)}" for reason in reasons)]
    return "\n".join(lines) + "\n"


def _plain(text: str) -> str:
    """Text that Markdown shows as it is."""
    return re.sub(r"([\\|<*\[`$])", r"\\\1", " ".join(text.split()))
