"""Months as people write them, and seasons laid onto the steps of a year of twelve equal months."""

import re
from collections.abc import Iterable
from itertools import groupby

import numpy as np

from gridsim.core.arrays import Floats, Ints

MONTH_NAMES = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip
MONTHS = tuple(name[:3].lower() for name in MONTH_NAMES)
ALL_YEAR = tuple(range(1, 13))


def parse_months(text: str) -> tuple[int, ...]:
    """The months, from 1, of a text such as `3`, `mar-may` or `nov-feb, 6`. Raises ValueError."""
    months: set[int] = set()
    for part in re.split(r"[,;\s]+", re.sub(r"\s*(-|–|\bto\b)\s*", "-", text.strip().lower())):
        ends = [_month(word) for word in part.split("-")]
        # A spreadsheet turns 3-5 into a date such as 5-Mar, which must not be read as May to March.
        mixed = len({word[:1].isdigit() for word in part.split("-")}) > 1
        if len(ends) > 2 or 0 in ends or mixed:
            raise ValueError(f"'{text}' is not a month or a range of months. Write it like 3, mar or nov-feb")
        months |= {(ends[0] - 1 + step) % 12 + 1 for step in range((ends[-1] - ends[0]) % 12 + 1)}
    return tuple(sorted(months))


def _month(word: str) -> int:
    word = re.sub(r"\.0+$", "", word)
    for number, short in enumerate(MONTHS, 1):
        if word in (short, MONTH_NAMES[number - 1].lower(), str(number), f"{number:02}"):
            return number
    return 0


def spans(years: Iterable[int]) -> str:
    """Years in words, such as "1990–1994, 1998"."""
    runs = [
        [year for _, year in run] for _, run in groupby(enumerate(sorted(years)), lambda one: one[1] - one[0])
    ]
    texts = [f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    return ", ".join(texts if len(texts) <= 6 else [*texts[:6], "..."])


def month_weights(steps: int) -> Floats:
    """(step, month): the share of each step that lies in each month."""
    begin, month = np.arange(steps)[:, None] * 12, np.arange(12) * steps
    return np.maximum(np.minimum(begin + 12, month + steps) - np.maximum(begin, month), 0) / 12


def month_of(steps: int) -> Ints:
    """The month, from 0, that holds the middle of each step."""
    return (2 * np.arange(steps) + 1) * 6 // steps


def steps_within(first: int, last: int, steps: int) -> Ints:
    """The steps, in order, that lie wholly within a run of months (1 to 12), which may span the new year.

    If no step is so short, it is the one step that holds the middle of the period.
    """
    end = last if last >= first else last + 12
    within = np.arange(-(-(first - 1) * steps // 12), end * steps // 12)
    return (within if len(within) else np.array([(first - 1 + end) * steps // 24])) % steps


def instalments(share: float, count: int) -> Floats:
    """The fractions of what is left that, taken in turn, remove a share of a stock in equal amounts."""
    return share / (count - share * np.arange(count))


def harmonic(peak_month: Floats, steps: int) -> Floats:
    """(step, ...): a cosine of one year that is 1 in the middle of the peak month."""
    season = (np.arange(steps) + 0.5) / steps
    return np.cos(2 * np.pi * np.subtract.outer(season, (peak_month - 0.5) / 12))
