"""The tables in Stock Synthesis's Report.sso, under one set of headings for versions 3.24 and 3.30."""

import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.errors import InputError
from gridsim.core.in_memory import Source
from gridsim.io.text_rows import Row

_SAME = {"year": "yr", "season": "seas", "gender": "sex", "intage": "age", "matfwtatage": "matbio"}


class ReportTable:
    """Headings are in lower case, with letters and digits alone. An age's is its number."""

    def __init__(
        self, file: Source, title: str, header: Sequence[str], rows: list[Row], number: Callable = float
    ) -> None:
        self.file, self.title, self.rows, self._number = file, title, rows, number
        names = [re.sub(r"^x(?=\d)|[\W_]", "", name.lower()) for name in header]
        self.columns = {_SAME.get(name, name): index for index, name in enumerate(names)}
        self.ages = [name for name in names if name.isdigit()]

    def where(self, **wanted: object) -> Iterator[Row]:
        """The rows whose cells are as wanted, in those of the columns that the table has."""
        tests = [(self.columns[name], str(value)) for name, value in wanted.items() if name in self.columns]
        return (row for row in self.rows if all(row.cells[at : at + 1] == [value] for at, value in tests))

    def numbers(self, row: Row, names: Sequence[str]) -> Floats:
        try:
            values = np.array([self._number(row.cells[self.columns[name]]) for name in names])
        except (ValueError, LookupError):
            values = np.array([np.nan])
        if not np.isfinite(values).all():
            cause = f"a row of {self.title} lacks a number"
            raise InputError(cause, "Use the whole output of a finished run", self.file, f"line {row.number}")
        return values

    def label(self, row: Row, name: str) -> int:
        """A row's year, season, sex or the like. A table without the column has only one."""
        return int(self.numbers(row, [name])[0]) if name in self.columns else 1


def find_table(file: Source, text: str, title: str, column: str = "0") -> ReportTable | None:
    """The table under a title, from the first line that has `column` to the next empty one."""
    for found in re.finditer(rf"(?im)^{re.escape(title)}", text):
        end = re.compile(r"\n[ \t#]*\n").search(text, found.end())
        lines = text[found.start() : end.start() if end else None].split("\n")
        rows = [Row(n, line.split()) for n, line in enumerate(lines, text.count("\n", 0, found.start()) + 1)]
        for index, row in enumerate(rows[1:12], 2):
            table = ReportTable(file, title, row.cells, [one for one in rows[index:] if len(one.cells) > 2])
            if column in table.columns and "seas" in table.columns:
                return table
    return None
