"""Lowestoft VPA files, as XSA, SAM and FLR use them.

Five lines give a title, the sex and type codes, the years, the ages and the format code. Values follow.
"""

import re
from itertools import takewhile
from pathlib import Path

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.errors import InputError
from gridsim.io.assessments.matrix import Matrix

_TYPES = {
    "catches in tonnes": ((1, 21, 24), ()),
    "catch numbers": ((2, 22, 25), ()),
    "catch weights": ((3, 26), ("catch_weight",)),
    "stock weights": ((4,), ("weight", "spawning_weight")),
    "natural mortality": ((5,), ("natural_mortality",)),
    "maturity": ((6,), ("maturity",)),
    "the share of F or M before spawning, which is model.spawning_time": ((7, 8), ()),
    "F at age": ((12, 27), ("selectivity",)),
    "stock numbers": ((13, 28), ("numbers",)),
    "discard weights": ((23,), ()),
}
"""The type codes of each content, and the quantities that it can give."""

_NAMES = {
    "catch weights": r"^(cw|lw|weca)\b|(catch|land).(mean.)?weight",
    "stock weights": r"^(sw|west)\b|stock.(mean.)?weight",
    "natural mortality": r"^(nm|natmor)\b|natural.mort",
    "maturity": r"^(mo|matprop)\b|matur",
}
"""Files written for SAM often have type 2 whatever they hold. Their name or title then tells."""

_UNITS = {
    "kg": r"\bkg\b|\bkilo",
    "g": r"\bgram|(\(|\bin|:) ?g ?(\)|\s*$)",  # and not the division 7.g
    "thousands": r"thousand|: ?1000\b|10\^3",
    "millions": r"million",
}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.I)


def _numbers(line: str) -> list[float]:
    """Those with which a line begins. The rest is a comment."""
    cells = re.findall(r'[^\s,;"]+', re.split("[#!]", line)[0])
    return [float(cell) for cell in takewhile(_NUMBER.fullmatch, cells)]


def is_lowestoft(text: str) -> bool:
    head = [_numbers(line) for line in text.split("\n", 5)[2:5]]
    return [len(line) for line in head] == [2, 2, 1] and all(n.is_integer() for line in head for n in line)


class Lowestoft:
    def __init__(self, file: Path, text: str) -> None:
        self.file, self._lines = file, text.split("\n")
        codes, years, ages, layout = ([int(n) for n in _numbers(line)] for line in self._lines[1:5])
        self.years, self._ages = range(years[0], years[1] + 1), range(ages[0], ages[1] + 1)
        self._code, self._format = codes[1] if len(codes) > 1 else None, layout[0]
        if not (0 < len(self.years) < 5000 and 0 < len(self._ages) < 500 and ages[0] >= 0):
            raise InputError("these are no years and ages", "Give the first and the last", file, "lines 3–4")

    def read(self, quantity: str) -> Matrix:
        content = next((name for name, (codes, _) in _TYPES.items() if self._code in codes), None)
        if self._code == 2 or content is None:
            label = f"{self.file.stem} {self._lines[0]}".lower().replace("_", " ")
            named = [name for name, pattern in _NAMES.items() if re.search(pattern, label)]
            content = named[0] if len(named) == 1 else content
        if content and quantity not in _TYPES[content][1]:
            keys = _TYPES[content][1]
            remedy = f"Give it as model.{keys[0]}" if keys else "Name another file"
            cause = f"this Lowestoft file (type {self._code}) holds {content}; it cannot be model.{quantity}"
            raise InputError(cause, f"{remedy}, or correct the type code", self.file, "line 2")
        units = [unit for unit, words in _UNITS.items() if re.search(words, self._lines[0].lower())]
        values, doubt = self._values()
        origin = f"a Lowestoft file of {content or 'unknown type'}"
        return Matrix(self.years, self._ages, values, origin, units[0] if len(units) == 1 else None, doubt)

    def _values(self) -> tuple[Floats, str]:
        years, ages = len(self.years), len(self._ages)
        shapes = {1: (years, ages), 2: (1, ages), 3: (1, 1), 5: (years, 1)}
        if self._format not in shapes:
            raise InputError(f"there is no format {self._format}", "Use 1, 2, 3 or 5", self.file, "line 5")
        height, width = shapes[self._format]
        lines = [line.partition("#")[0] for line in self._lines[5:]]
        if any(re.search(r"\d,\d+[ \t;]+\d", line) for line in lines):  # decimal commas
            lines = [line.replace(",", ".") for line in lines]
        rows = {number: row for number, row in enumerate(map(_numbers, lines), 6) if row}
        cells = [cell for row in rows.values() for cell in row]
        if len(cells) == height * width and 1 in (height, width):  # on any number of lines
            rows = dict(enumerate(np.reshape(cells, (height, width)).tolist(), 6))
        if len(rows) != height:
            cause = f"format {self._format} with these years needs {height} rows of values, not {len(rows)}"
            raise InputError(cause, "Correct the years, the format or the rows", self.file, "lines 3–5")
        table = list(rows.values())
        if [row[0] for row in table] == list(self.years) and len(cells) == height * (width + 1):
            rows = {number: row[1:] for number, row in rows.items()}
        longest = max(map(len, rows.values()))
        for number, row in rows.items():
            if len(row) < width or min(row[:width]) < 0 or (width == 1 and longest > 1):
                cause = f"it should have {width} values of at least 0, but has {' '.join(map(str, row))}"
                raise InputError(cause, "Correct it, or the ages in line 4", self.file, f"line {number}")
        doubt = f"Rows have up to {longest} values for {width} ages. The first {width} were used."
        values = np.array([row[:width] for row in rows.values()]) * np.ones((years, ages))
        return values, doubt if longest > width else ""
