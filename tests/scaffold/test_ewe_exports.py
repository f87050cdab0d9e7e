"""Which file in a folder of EwE's exports is which grid."""

import csv

import numpy as np
import openpyxl
import pytest

from gridsim.core.errors import InputError, Notes
from gridsim.io.ewe.grids import read_grids
from tests.scaffold.test_ewe import GRIDS

ALL = GRIDS | {
    "Detritus fate": ",Source / fate,Detritus,Export,Sum\n1,Cod,0.7,0.3,1\n",
    "Discard fate": ",Fleet name,Detritus,Export,Sum\n1,Boats,0.6,0.4,1\n",
}
BY_FLEET = ("Landings", "Discards", "Discard mortality rate")


def save(folder, files):
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")


def workbook(path, sheets):
    book = openpyxl.Workbook()
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for row in csv.reader(text.splitlines()):
            sheet.append([float(cell) if cell[:1].isdigit() else cell for cell in row])
    book.save(path)


def assert_whole(folder):
    web = read_grids(folder, notes := Notes())
    assert web.groups == ["Cod", "Krill", "Algae", "Detritus"]
    assert (web.landings[0, 0], web.discards[0, 0], web.discard_mortality[0, 0]) == (0.4, 0.2, 0.5)
    assert (web.inputs["Biomass"][0], web.inputs["Immigration"][0]) == (2, 0.1)
    np.testing.assert_array_equal(web.diet[:, 0], [0, 0.8, 0, 0, 0.2])
    np.testing.assert_array_equal(web.fate[:, 3], [0.7, 0, 0, 0, 0.6])
    return " ".join(notes.warnings)


@pytest.mark.parametrize(
    "form", ["Bay-{} (1).csv", "Discards study-{} - Copy.csv", "{}_1991.txt", "Bay-{}.xlsx"]
)
def test_names_that_were_changed(tmp_path, form):
    for name, text in ALL.items():
        if form.endswith("xlsx"):
            workbook(tmp_path / form.format(name), {"Sheet1": text})
        else:
            save(tmp_path, {form.format(name): text})
    assert not assert_whole(tmp_path)


def test_one_workbook_of_them_all(tmp_path):
    workbook(tmp_path / "Bay.xlsx", ALL)
    assert not assert_whole(tmp_path)


def test_grids_are_known_by_their_content_and_other_files_are_listed(tmp_path):
    save(tmp_path, {f"{name if name in BY_FLEET else at}.csv": ALL[name] for at, name in enumerate(ALL)})
    others = {
        "eaten.csv": ",Prey \\ predator,1,2\n2,Krill,4.8,0\n3,Algae,0,38\n",
        "Off-vessel price.csv": ALL["Landings"].replace("0.4", "9"),
        "Landings (1).csv": ALL["Landings"].replace("0.4", "9"),
        "empty.csv": "",
        "notes.docx": "x",
    }
    save(tmp_path, others)
    assert assert_whole(tmp_path) == f"These were not read as EwE grids: {'; '.join(sorted(others))}."


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["table3.csv"], "table3.csv could hold landings or discards"),
        (["catch.csv"], "could hold landings or discards"),
        (["Landings and discards.csv"], "could hold landings or discards"),
        (["Landings.csv", "table4.csv"], "table4.csv could hold"),
        (["Landings (1).csv", "Landings (2).csv"], "several grids of landings"),
    ],
)
def test_a_true_ambiguity_is_refused(tmp_path, names, message):
    save(tmp_path, {"a.csv": ALL["Basic input"], "b.csv": ALL["Diet composition"]})
    save(tmp_path, dict.fromkeys(names, ALL["Landings"]))
    with pytest.raises(InputError, match=message):
        read_grids(tmp_path, Notes())
