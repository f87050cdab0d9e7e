"""The files of stock assessments, known by their content."""

import re
from functools import lru_cache
from pathlib import Path

from gridsim.core.errors import InputError
from gridsim.core.in_memory import Source
from gridsim.core.settings import TableFile
from gridsim.io.assessments.lowestoft import Lowestoft, is_lowestoft
from gridsim.io.assessments.report_tables import ReportTable
from gridsim.io.assessments.stock_synthesis import NumbersAtAge, Report
from gridsim.io.checksums import checksum
from gridsim.io.text import read_bytes, read_text
from gridsim.io.text_rows import read_sheet

Assessment = Lowestoft | NumbersAtAge

_REPORT = re.compile(r"\A\W*(SS-)?V3\.\d.*\n?.*Stock_Synthesis|^NUMBERS_AT_AGE\b.*\n.* Beg/Mid ", re.M)


def open_assessment(source: TableFile) -> Assessment | None:
    """A Report.sso, r4ss's `natage` or a Lowestoft file. None for any other table."""
    if isinstance(source.file, Path):
        found = _from_file(source.file, source.sheet, checksum(source.file))
    else:
        found = _natage(source.file, None)
    if found and source.edits:
        raise InputError("a scenario cannot change cells of such a file", "Remove the changes", source.file)
    return found


@lru_cache(16)
def _from_file(path: Path, sheet: str | None, content: str) -> Assessment | None:
    try:
        text = read_text(path)
    except InputError:  # the letters of a title or a comment matter to no number
        text = read_bytes(path).decode("latin-1").replace("\r\n", "\n")
    if _REPORT.search(text):
        return Report(path, text)
    return Lowestoft(path, text) if is_lowestoft(text) else _natage(path, sheet)


def _natage(file: Source, name: str | None) -> NumbersAtAge | None:
    try:
        sheet = read_sheet(file, sheet=name)
    except InputError:  # the reader of tables says what is wrong
        return None
    for index, row in enumerate(sheet.rows[:5]):
        table = ReportTable(file, "natage", row.cells, sheet.rows[index + 1 :], sheet.number)
        if {"yr", "begmid", "0"} <= set(table.columns):
            return NumbersAtAge(table)
    return None
