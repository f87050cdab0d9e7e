import shutil
from pathlib import Path

import pytest
import tomli_w

from gridsim import Simulation
from gridsim.core.bundled import bundled, bundled_scenarios
from gridsim.scenario.inheritance import inheritance_notes
from gridsim.scenario.options import split_variable, with_options
from gridsim.scenario.settings import Scenario
from tests.webs import simulate


@pytest.mark.parametrize("name", bundled_scenarios())
def test_a_bundled_scenario_loads_and_survives_being_written(name, tmp_path):
    scenario = Scenario.load(name)
    (tmp_path / "again.toml").write_text(tomli_w.dumps(scenario.as_toml()), encoding="utf-8")
    assert Scenario.load(tmp_path / "again.toml").as_toml() == scenario.as_toml()


def test_a_new_file_does_not_inherit_what_described_the_old_one(tmp_path):
    for name in ("old.csv", "new.csv"):
        (tmp_path / name).write_text("year,value\n2000,5\n", encoding="utf-8")
    section = "[forcing.temperature]\nfile = "
    base = f'extends = "example-web"\n{section}"old.csv"\nunits = "degF"\noffset = 1\n'
    (tmp_path / "base.toml").write_text(base, encoding="utf-8")
    (tmp_path / "new.toml").write_text(f'extends = "base.toml"\n{section}"new.csv"\n', encoding="utf-8")
    scenario = Scenario.load(tmp_path / "new.toml")
    assert (scenario.forcing["temperature"].units, scenario.forcing["temperature"].offset) == (None, 1)
    (note,) = inheritance_notes(scenario.layers)
    assert note.startswith('forcing.temperature.units = "degF" described')
    assert note in Simulation(scenario, boxes=True, start=2000, years=1).notes
    assert not inheritance_notes(Scenario.load(scenario, {"forcing.temperature.units": "degC"}).layers)
    assert not inheritance_notes(Scenario.load(tmp_path / "base.toml").layers)


def test_a_scenario_is_found_by_alias_folder_or_file():
    folder = bundled("regions", "more")
    assert {Scenario.load(name).name for name in ("Møre", "more", folder, folder / "scenario.toml")} == {
        "more"
    }


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_extends_another_and_options_come_last(tmp_path, encoding):
    text = 'extends = "more"\r\ntitle = "Sør"\r\n[time]\r\nyears = 3\r\nspin_up = "default"\r\n'
    (tmp_path / "short.toml").write_bytes(text.encode(encoding))
    scenario = with_options(tmp_path / "short.toml", start=1990, boxes=True)
    assert (scenario.name, scenario.title, scenario.aliases) == ("short", "Sør", ())
    assert (scenario.years, scenario.time.spin_up, scenario.region.boxes) == (range(1990, 1993), 0, True)
    assert scenario.model.groups.file == bundled("regions", "more", "groups-fitted.csv")


def test_one_cell_of_a_table_can_be_set():
    changes = {"region.boxes": True, "model.groups.Other gadids.fishing_multiplier": 3}
    assert simulate("gulf-of-alaska", changes).model.web.fishing_multiplier.tolist() == [1] * 6 + [3, 1, 1, 1]


def test_a_variable_is_split_from_a_file_name_but_a_drive_is_not(tmp_path):
    (tmp_path / "a:b").touch()
    assert split_variable("sst.nc:sst") == ("sst.nc", "sst")
    assert split_variable("C:\\data\\sst.nc") == ("C:\\data\\sst.nc", None)
    assert split_variable(tmp_path / "a:b") == (str(tmp_path / "a:b"), None)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("scenario.toml", "resolution", "resolutoin", "is not a known key. Did you mean 'resolution'?"),
        ("scenario.toml", "[time]", "[tme]", "Did you mean 'time'?"),
        ("scenario.toml", '"diets.csv"', '"diet.csv"', "does not exist. Did you mean 'diets.csv'?"),
        ("scenario.toml", "years = 20", "years = 0", "key time.years: 0 cannot be used here"),
        ("scenario.toml", "years = 20", "years = true", "key time.years: true or false cannot"),
        (
            "scenario.toml",
            "resolution = 10",
            "resolution = 7,5",
            "line 9: `resolution = 7,5` is not valid TOML",
        ),
        ("scenario.toml", "format = 1", "format = 2", "Upgrade gridsim"),
        ("scenario.toml", "format = 1", 'extends = "."', "extends itself"),
        ("scenario.toml", "bulk_biomass", "bulk-biomas", "Did you mean 'bulk_biomass'?"),
        ("scenario.toml", "[forcing.pressure]", "[forcing.presure]", "Did you mean 'pressure'?"),
        ("biomass.csv", "83800", "-83800", "line 2, column 'squid': -83800 is negative"),
        ("biomass.csv", "\n15,", "\n16,", "line 16, column 'zone': '16' is not a known zone"),
        ("diets.csv", "12,71,15", "12,31,15", "line 3: the shares of 'herring' sum to 60%"),
        ("diets.csv", ",rockfish,", ",rokfish,", "Did you mean 'rockfish'?"),
    ],
)
def test_a_mistake_gets_one_message_and_leaves_nothing_behind(cli, file, old, new, message):
    shutil.copytree(bundled("regions", "gulf-of-alaska"), "gulf")
    path = Path("gulf", file)
    path.write_text(path.read_text(encoding="utf-8").replace(old, new, 1), encoding="utf-8")
    done = cli("run", "gulf", "--boxes", "--out", "run")
    said = done.err.removeprefix("Reading the input ...\n").splitlines()
    assert done.code == 2 and len(said) == 1
    assert file in said[0] and message in said[0]
    assert not Path("run").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["gulf-of-alaksa"], "Did you mean 'gulf-of-alaska'?"),
        (["absent.toml"], "does not exist"),
        (["more", "--set", "fishing.multiplyer=2"], "the options, key fishing.multiplyer"),
        (["more", "--set", "fishing.multiplier"], "is not KEY=VALUE"),
        (["more", "--set", "fishing.multiplier=nan"], "finite number"),
        (["more", "--set", "model.groups.sqid.ration=0"], "Did you mean 'squid'?"),
        (["more", "--set", "output.variables=['cath']"], "Did you mean 'catch'?"),
        (["more", "--years", 2, "--set", "time.years=3"], "set twice"),
        (["more", "--boxes", "--resolution", 5], "not both"),
        (["more", "--forcing", "sst.nc"], "is not NAME=FILE"),
        (["more", "--forcing", "temperature=sst.nc"], "sst.nc does not exist"),
        (["more", "--years", 10**9], "the limit is 2,000"),
        (["more", "--resolution", 0.001], "GB"),
    ],
)
def test_a_bad_option_is_refused(cli, options, message):
    done = cli("run", *options)
    assert done.code == 2 and message in done.err
