"""A download as one sheet: taken out of its zip file, and with DATRAS's kinds of record joined."""

import tempfile
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path

from gridsim.core.errors import InputError, Notes
from gridsim.core.in_memory import Source
from gridsim.io.headings import letters
from gridsim.io.tables import check_shape
from gridsim.io.text_rows import Row, Sheet, read_sheet

_EXPECTED = ("year", "date", "latitude", "longitude", "group")
_HAUL_KEY = (
    "survey", "year", "quarter", "country", "ship", "platform", "gear", "stno", "stationname", "haulno",
    "haulnumber",
)  # fmt: skip
_OF_HAUL = (
    "month", "hauldur", "shoot", "depth", "bottomdepth", "distance", "haulval", "datatype", "stdspec",
    "standardspecies", "byspec", "bycatch",
)  # fmt: skip
"""How the names begin of the other fields of a haul that are kept. It has some 70."""
_JOINED = {"shootlat", "shootlatitude", "hlnoatlngt", "numberatlength"}
"""A header with a position and numbers at length is of records that are joined already."""


def is_archive(source: Source) -> bool:
    return isinstance(source, Path) and source.suffix.lower() == ".zip"


def read_download(source: Source, notes: Notes) -> Sheet:
    if isinstance(source, Path) and is_archive(source):
        sheets = _unzipped(source, notes)
    else:
        sheets = {source.name: read_sheet(source, _EXPECTED, notes=notes)}
    if records := [sheet for sheet in sheets.values() if sheet.rows and _heads_records(sheet.rows[0])]:
        return _joined(replace(records[0], rows=[row for sheet in records for row in sheet.rows]), notes)
    if len(sheets) != 1:
        cause = f"it holds {len(sheets)} CSV files" + (f" ({', '.join(sheets)})" if sheets else "")
        raise InputError(cause, "Unzip it, and name the table of observations", source)
    return next(iter(sheets.values()))


def _unzipped(path: Path, notes: Notes) -> dict[str, Sheet]:
    sheets = {}
    try:
        with zipfile.ZipFile(path) as archive, tempfile.TemporaryDirectory() as folder:
            for name in archive.namelist():
                if name.lower().endswith(".csv") and not Path(name).name.startswith("."):
                    sheet = read_sheet(Path(archive.extract(name, folder)), _EXPECTED, notes=notes)
                    sheets[name] = replace(sheet, file=path)
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"it cannot be unzipped ({error})", "Name the CSV file itself", path) from None
    return sheets


def _heads_records(row: Row) -> bool:
    return row.cells[0].lower() in ("recordtype", "recordheader")


def _joined(sheet: Sheet, notes: Notes) -> Sheet:
    """A row for each haul (HH) of an exchange file, and one for each length (HL) with its haul's cells."""
    headers: dict[str, Row] = {}
    records: dict[str, list[Row]] = {"HH": [], "HL": []}
    others = []
    for row in sheet.rows:
        if _heads_records(row):
            header = row
        elif (kind := row.cells[0].upper()) not in records:
            others.append(row)
        else:
            if headers.setdefault(kind, header).cells != header.cells:
                cause = f"the {kind} records have two different headers"
                raise sheet.error(cause, "Download all years together", header)
            records[kind].append(row)
    if not headers or len(set(map(letters, sheet.rows[0].cells)) & _JOINED) > 1:
        return sheet
    if odd := next((row for row in others if row.cells[0].upper() not in ("CA", "FL", "LT")), None):
        cause = f"'{odd.cells[0]}' is not a kind of DATRAS record"
        raise sheet.error(cause, "Begin each row with HH, HL or CA", odd)
    if len(headers) == 1:
        cause = f"it has DATRAS's {next(iter(headers))} records alone"
        raise InputError(cause, "Download the exchange data with both HH and HL", sheet.file)
    for kind, header in headers.items():
        check_shape(sheet, header, records[kind], len(list(filter(None, header.cells))))
    return replace(sheet, rows=_hauls_with_lengths(sheet, headers, records, notes))


def _hauls_with_lengths(
    sheet: Sheet, headers: dict[str, Row], records: dict[str, list[Row]], notes: Notes
) -> list[Row]:
    of_haul, of_length = (
        {letters(cell): index for index, cell in enumerate(headers[kind].cells) if cell} for kind in records
    )
    key = [name for name in _HAUL_KEY if name in of_haul and name in of_length]
    own = [index for name, index in of_length.items() if name not in of_haul]
    of_haul = {name: index for name, index in of_haul.items() if name in key or name.startswith(_OF_HAUL)}
    hauls: dict[tuple[str, ...], list[str]] = {}
    headings = [headers["HH"].cells[i] for i in of_haul.values()] + [headers["HL"].cells[i] for i in own]
    rows = [Row(sheet.rows[0].number, headings)]
    for row in records["HH"]:
        cells = [row.cells[index] for index in of_haul.values()]
        if hauls.setdefault(tuple(row.cells[of_haul[name]] for name in key), cells) != cells:
            cause = "this haul is given twice, so its catch cannot be placed"
            raise sheet.error(cause, "Keep one", row)
        rows.append(Row(row.number, cells + [""] * len(own)))
    strays = 0
    for row in records["HL"]:
        if haul := hauls.get(tuple(row.cells[of_length[name]] for name in key)):
            rows.append(Row(row.number, haul + [row.cells[index] for index in own]))
        else:
            strays += 1
    if strays:
        notes.warn(f"{strays:,} HL records of {sheet.file.name} have no HH record, and are left out.")
    return rows
