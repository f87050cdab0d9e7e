"""`init --ewe`, on a made-up model and on real ones."""

import gzip
import struct
import sys
import tarfile
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import gridsim
from gridsim.core.errors import InputError, Notes
from gridsim.io.ewe import access, database
from gridsim.io.ewe.series import ecosim_observations
from gridsim.scaffold.init.web.ewe import from_ewe
from gridsim.scaffold.init.web.starter import balanced
from tests.scaffold.ewe_files import bay, write_sqlite, write_xml

AREAS = "bundled:regions/more/zones.shp"
SERIES = """Title,Cod B,Cod F,thrown back,survive,size
Weight,0.5,1,1,1,1
Pool code,2,2,1,1,2
Pool code sec,0,0,2,2,0
Type,1,4,10,11,7
1970,2,0.3,0.5,1,4
1971,0,,0.25,0.2,4
1973,1.5,0,,,4
"""


@pytest.fixture
def convert(tmp_path):
    """Gives the new sections, the balance, a reader of the new tables, and the notes as one text."""

    def run(source, name="new", **options):
        (folder := tmp_path / name).mkdir()
        source = write_xml(tmp_path / "bay.eiixml", source) if isinstance(source, dict) else source
        sections = from_ewe(source, folder, 1000, notes := Notes(), **options)
        return SimpleNamespace(
            sections=sections,
            balance=balanced(sections["model"], folder, Notes()),
            read=lambda table, **more: pd.read_csv(folder / f"{table}.csv", **more),
            notes=" ".join(notes),
        )

    return run


@pytest.mark.parametrize("write", [write_xml, write_sqlite])
def test_the_web_is_the_files(convert, tmp_path, write):
    new = convert(write(tmp_path / "bay", bay()))
    balance, herring = new.balance, (2 * 3 * 0.75 + 0.3456 * 8.04 * 0.1 + 1) / 0.9
    assert balance.web.names == ("Codling, 0–2", "Cod", "Herring", "Algae", "Detritus")
    assert balance.web.fleets == ("Trawl", "Herring fleet")
    assert list(balance.biomass) == pytest.approx([0.3456, 2, herring, 5, 20])
    assert list(balance.efficiency[:2]) == pytest.approx([0.3 / (0.3456 * 1.5), 0.4 + 0.2 * 0.5])
    assert balance.flows[-1, 1] == pytest.approx(1.2)
    assert list(new.read("stanza_groups").loc[0, ["VBGF_Ksp", "Wmat"]]) == [0.3, 0.1]
    assert new.read("stanzas")[["First", "Leading"]].to_numpy().tolist() == [[0, False], [24, True]]
    for text in (
        "mediation",
        "Ecospace",
        "orphan",
        "'other'",
        "'Herring' to 'Herring fleet'",
    ):
        assert text in new.notes


def test_the_ecosim_scenario_and_its_series_are_taken(convert):
    new = convert(bay())
    links = new.read("vulnerabilities", index_col=0)
    assert [links.loc["Herring", "Cod"], links.loc["Algae", "Herring"], links.loc["Codling, 0–2", "Cod"]] == [
        8,
        1.0001,
        2,
    ]
    traits = new.read("traits", index_col=0)
    assert list(traits["foraging_adjustment"][:3]) == [0.5, 0, 0.3]
    assert traits.loc["Algae", "vulnerability"] == 5 / 4
    assert new.sections["time"] == {"start": 1980, "years": 3}
    assert list(new.read("effort")["effort"]) == [1, 0, 2, 1, 0.5, 0.5]
    assert list(new.read("catches")["catch"]) == [1000, 1500, 500]
    assert list(new.read("drivers")["value"]) == ([1.2, 0.8] + [1] * 10) * 3
    survey = new.read("observed").query("series == 'cod survey'")
    assert survey[["year", "value", "scale", "weight"]].to_numpy().tolist() == [
        [1980, 10, "relative", 2],
        [1982, 7, "relative", 2],
    ]


def test_another_scenario_and_a_csv_of_series_may_be_chosen(convert, tmp_path):
    (tmp_path / "series.csv").write_text(SERIES)
    new = convert(bay(), scenario="Other", time_series=tmp_path / "series.csv")
    assert new.sections["time"] == {"start": 1970, "years": 4}
    assert (
        "vulnerabilities" not in new.sections["model"]
        and "below 1" in new.notes
        and "size (type 7)" in new.notes
    )
    values = new.read("drivers").groupby("driver")["value"].agg(list)
    assert values["fishing_mortality"] == [0.3, 0, 0, 0]
    assert values["landing_rate"] == pytest.approx([0.15, 0.225, 0.2, 0.2])
    assert values["discard_rate"] == pytest.approx([0.15, 0.015, 0.05, 0.05])
    direct = ecosim_observations(tmp_path / "series.csv", new.balance.web.names, Notes())
    pd.testing.assert_frame_equal(direct, new.read("observed"))
    assert direct[["year", "group", "value", "units"]].to_numpy().tolist() == [
        [1970, "Cod", 2, "t km-2"],
        [1973, "Cod", 1.5, "t km-2"],
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("code,2,", "code,9,", "line 3, column 2: the pool code is 9"),
        ("1971", "1970", "line 7: '1970' is not the next date"),
        ("Type,1", "Type,", "line 5, column 2"),
        ("1.5", "x", "line 8, column 2: 'x' is not a number"),
        ("Pool code,", "Pond,", "not Ecosim's time series"),
    ],
)
def test_wrong_series_are_refused(convert, tmp_path, old, new, message):
    (tmp_path / "series.csv").write_text(SERIES.replace(old, new))
    with pytest.raises(InputError, match=message):
        convert(bay(), time_series=tmp_path / "series.csv")


def test_an_accumulation_and_its_rate_are_one_and_a_doubtful_web_is_read(convert):
    tables = bay() | {"Stanza": [{"StanzaID": 5}]}
    tables["EcopathGroup"][4]["GroupName"] = "=1+1"
    tables["EcopathCatch"][0]["Landing"] = 1
    new = convert(tables)
    assert new.balance.efficiency[1] == pytest.approx(1 + 0.1 + 0.2)
    assert new.sections["model"]["allow_unbalanced"] and "Cod: EE is 1.3" in new.notes
    assert new.balance.web.names[2] == "group =1+1"


def test_one_command_gives_a_scenario_that_runs_on_a_map(cli, tmp_path):
    write_xml(tmp_path / "bay.eiixml", bay())
    assert cli("init", "bay", "--areas", AREAS, "--ewe", "bay.eiixml").code == 0
    simulation = gridsim.Simulation(tmp_path / "bay", resolution=40)
    totals = simulation.run().set_index(["group", "year"])
    assert totals.loc[("cod", 1981), "catch"] == 0
    assert totals.loc[("herring", 1981), "catch"] / simulation.domain.area.sum() == pytest.approx(
        1.5, rel=0.01
    )


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (b"Group,Type\n", {}, "not a model of EwE"),
        (b"<EwEModel><Table", {}, "XML is damaged"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]><EwEModel>&b;</EwEModel>', {}, "declares a document type"),
        (b"<EwEModel/>", {}, "no Ecopath groups"),
        (b"<EwEModel>" + b" " * 50_000, {}, "is larger than"),
        (b"\0\1\0\0Standard Jet DB\0\1" + bytes(9000), {}, "damaged"),
        (b"SQLite format 3\0" + bytes(999), {}, "cannot be read"),
        (None, {"scenario": "fited"}, "Did you mean 'fitted'"),
        (None, {"time_series": "histry"}, "Did you mean 'history'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_file_is_refused(convert, tmp_path, monkeypatch, content, options, message):
    monkeypatch.setattr(database, "LARGEST_XML", 50_000)
    (tmp_path / "file").write_bytes(content or b"")
    with pytest.raises(InputError, match=f"{message}|needs the package"):
        convert(tmp_path / "file" if content else bay(), **options)


def test_a_fault_in_the_web_is_shown_by_its_group(convert):
    tables = bay()
    tables["EcopathGroup"][4]["EcoEfficiency"] = -9999
    with pytest.raises(InputError, match=r"bay\.eiixml, 'Herring': 'Herring' lacks Biomass and EE"):
        convert(tables)


def test_access_needs_its_extra(convert, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "access_parser", None)
    (tmp_path / "bay.ewemdb").write_bytes(b"\0\1\0\0Standard ACE DB\0\2")
    with pytest.raises(InputError, match=r"\.\[access\]"):
        convert(tmp_path / "bay.ewemdb")


def test_access_rows_come_from_the_pages_that_a_table_owns():
    def page(owner, *records, deleted=()):
        ends = np.cumsum([len(record) for record in records])
        offsets = [4096 - end | 0x8000 * (row in deleted) for row, end in enumerate(ends)]
        head = struct.pack(f"<2B2xI4xH{len(ends)}H", 1, 1, owner, len(ends), *offsets)
        return head.ljust(4096 - ends[-1], b"\0") + b"".join(reversed(records))

    def row(number, text):
        """Written when the table had two columns."""
        return struct.pack("<Hf", 2, number) + text + struct.pack("<3HB", 6 + len(text), 6, 1, 0b11)

    def column(name, index, kind):
        flags = SimpleNamespace(fixed_length=kind != 10)
        return SimpleNamespace(
            col_name_str=name,
            column_id=index,
            type=kind,
            column_flags=flags,
            fixed_offset=0,
            length=4,
            variable_column_number=0,
        )

    file = object.__new__(access.AccessFile)
    rows = row(0.1, b"\xff\xfeCod \0\x13\x20\0\xf8"), row(2, b""), row(3, "Ål".encode("utf-16-le"))
    file._path, file._data = (
        "bay",
        page(0, struct.pack("<BIB", 0, 1, 0b1)) + page(7, *rows, deleted=[1]) + page(7, row(4, b"")),
    )
    header = SimpleNamespace(
        row_page_map=0,
        number_of_rows=2,
        column=[column("b", 0, 6), column("name", 1, 10), column("new", 2, 6)],
    )
    file._parser = SimpleNamespace(
        catalog={"Groups": 7}, get_table=lambda _: SimpleNamespace(table_header=header)
    )
    assert file.rows("Groups") == [
        {"b": 0.1, "name": "Cod –ø", "new": None},
        {"b": 3, "name": "Ål", "new": None},
    ]
    header.number_of_rows = 3
    with pytest.raises(InputError, match="2 rows were found"):
        file.rows("Groups")


GRIDS = {
    "Basic input": ",Group name,Hab area (proportion),Biomass in habitat area (t/km²),"
    "Total mortality (/year),Production / biomass (/year),Consumption / biomass (/year),"
    "Ecotrophic Efficiency,Unassim. consumption,\n"
    "2,Krill,1,,,4,16,0.5,0.2,\n,Gadus,,,,,,,,\n"
    "1,Cod,0.5,4,0.5,,3,,0.2,\n3,Algae,1,5,,100,,,,\n4,Detritus,1,20,,,,,,\n",
    "Diet composition": ",Prey \\ predator,1,2,\n2,Krill,0.8,0,\n3,Algae,0,1,\n,Import,0.2,0,\n,Sum,1,1,\n",
    "Landings": ",Group name,Boats (t/km²/year),Total,\n1,Cod,0.4,0.4,\n6,Sum,0.4,0.4,\n",
    "Discards": ",Group name,Boats (t/km²/year),Total,\n1,Cod,0.2,0.2,\n",
    "Discard mortality rate": ",Group name,Boats,\n1,Cod,0.5,\n",
    "Other production": ",Group name,Immigration (t/km²/year),Emigration (t/km²/year),"
    "Emigration rate (/year),Biomass accumulation (t/km²/year),Biom. acc. rate (/year)\n"
    "1,Cod,0.1,0,0.1,0,0.02\n",
}


def test_a_folder_of_exports(convert, tmp_path):
    for name, text in GRIDS.items():
        (tmp_path / f"Bay-{name}.csv").write_text(f"A title\n{text}", encoding="utf-8")
    new = convert(tmp_path)
    assert list(new.balance.web["Type"]) == [0, 0, 1, 2]
    assert list(new.balance.biomass) == pytest.approx([2, 2 * 3 * 0.8 / 2, 5, 20])
    assert new.balance.efficiency[0] == pytest.approx(0.4 + 0.1 - 0.1 + 0.2 + 0.04)
    assert "no grid of detritus fate" in new.notes
    (tmp_path / "Bay-Landings.csv").write_text(GRIDS["Landings"].replace("Cod", "Hake"), encoding="utf-8")
    with pytest.raises(InputError, match="Export all the grids from one model"):
        convert(tmp_path, "again")


def differences(balance, estimates):
    """From EwE's own, in biomass as a share and in EE. It leaves some EEs of detritus empty."""
    table = pd.read_csv(estimates, index_col=False, encoding="latin-1")
    table = table[table.iloc[:, 0].notna()].sort_values(table.columns[0])
    biomass = table.filter(regex=r"^Biomass \(").to_numpy()[:, 0]
    efficiency = table["Ecotrophic Efficiency"].to_numpy()
    return abs(balance.biomass / np.where(biomass > 0, biomass, balance.biomass) - 1), abs(
        balance.efficiency - efficiency
    )


def test_ecobase_models_balance_as_in_ewe(convert, outside, tmp_path):
    with tarfile.open(outside / "ewe" / "ecobase" / "models.tar.xz") as archive:
        for member in archive:
            (tmp_path / member.name).write_bytes(archive.extractfile(member).read())
    files, unlike = sorted(tmp_path.glob("*.eiixml")), []
    for file in files:
        estimates = file.with_name(f"{file.stem}-Basic estimates.csv")
        if np.nanmax(differences(convert(file, file.stem).balance, estimates)) > 1e-3:
            unlike.append(file.stem.split()[0])
    assert len(files) == 65 and unlike == ["Arachania", "Celestun", "Madeira", "Restored", "Tasmanian"]


def test_the_north_sea_exports_balance_as_in_ewe(convert, outside):
    folder = outside / "ewe" / "north_sea_grids"
    balance = convert(folder).balance
    assert (
        np.max(
            np.array(differences(balance, folder / "North_Sea-Basic_estimates.csv"))[:, balance.web.living]
        )
        < 1e-4
    )


@pytest.mark.parametrize("name", ["anchovy_bay", "georgia_strait_1950", "tampa_bay", "stale_rows"])
def test_access_files_are_read(convert, outside, tmp_path, name):
    pytest.importorskip("access_parser")
    (packed,) = (outside / "ewe" / name).glob("*.gz")
    (file := tmp_path / packed.stem).write_bytes(gzip.decompress(packed.read_bytes()))
    new = convert(file)
    if name == "stale_rows":
        assert len(database.Database(file)["EcopathDietComp"]) == 64
    else:
        ours, theirs = new.read("diet", index_col=0), pd.read_csv(packed.with_name("diet.csv"), index_col=0)
        np.testing.assert_allclose(ours.fillna(0), theirs.fillna(0), rtol=1e-6)
