"""An imported Ecospace scenario keeps its cells and its meaning, and gives Ecospace's results."""

import base64
import gzip
import math

import numpy as np
import pytest
import xarray as xr
from pytest import approx

import gridsim
from gridsim.cli import main
from gridsim.core.errors import InputError, Notes
from scripts.compare_with_ecospace import compare
from tests.scaffold.ewe_files import bay, table, write_xml

DEPTH = "0,0,0,0;0,10,20,30;0,40,50,60;"
"""The other maps list its water alone."""


def packed(text):
    return "gzip:" + base64.b64encode(gzip.compress(text.encode())).decode()


def mapped_bay():
    """Herring like sand and warmth, and the trawl keeps to sand. The last cell is excluded."""
    scenario = {"ScenarioID": 1, "ScenarioName": "bay", "Inrow": 3, "Incol": 4, "CellLength": 10}
    scenario |= {"DepthMap": packed(DEPTH), "ExclusionMap": ";;0,0,0,1;", "RegionMap": ";1,1,1;2,2,2;"}
    scenario |= {"RelPPMap": ";1,1,1;1,1,1;", "TotalTime": 2, "PredictEffort": True, "AdjustSpace": True}
    scenario |= {"MinLat": 0, "MinLon": 0}
    own = {
        "": [scenario],
        "Group": table(
            "GroupID EcopathGroupID Mvel RelVulBad CapacityCalType IsMigratory",
            (11, 3, 100 * math.pi, 3, 3, False), (12, 4, 30, 1, 1, True),
        ),
        "Habitat": table(
            "HabitatID Sequence HabitatName HabitatMap",
            (5, 0, "All", ""), (7, 2, "=Rock", ";0,0.5,1;0,0,0;"), (6, 1, "Sand", ";1,0.5,0;1,0,0;"),
        ),
        "GroupHabitat": table("GroupID HabitatID Preference", (11, 6, 1), (11, 7, 0.2), (12, 7, 1)),
        "DriverLayer": table("LayerID Sequence LayerName LayerMAP", (1, 1, "Temperature", ";8,8,8;6,6,6;")),
        "CapacityDrivers": table("GroupID VarDBID ShapeID Target", (11, 1, 50, 100)),
        "Fleet": table("FleetID EcopathFleetID SailCostMap", (21, 8, ""), (22, 6, ";1,2,3;1,2,3;")),
        "HabitatFishery": table("FleetID HabitatID", (21, 6), (22, 5)),
        "MPA": table("MPAID MPAname MPAmonth MPAMap", (1, "Nursery", "001111111111", ";1,,;;")),
        "MPAFishery": table("MPAID FleetID", (1, 22)),
    }  # fmt: skip
    tables = {f"EcospaceScenario{name}": [{"ScenarioID": 1} | row for row in own[name]] for name in own}
    curve = table("ShapeID Title zScale XAxisMin XAxisMax", (50, "warm", "1 2", 5, 9))
    return bay() | tables | {"EcosimShapeMediation": curve}


def imported(tmp_path, tables, notes=None):
    file = write_xml(tmp_path / "bay.eiixml", tables)
    return gridsim.init(tmp_path / "bay", ewe=file, ecospace=True, notes=notes)


def test_the_scenario_means_what_it_does_in_ecospace(tmp_path):
    scenario = imported(tmp_path, mapped_bay(), notes := Notes())
    simulation = gridsim.Simulation(scenario, set={"output.interval": "month"})
    domain, herring = simulation.domain, simulation.model.groups.index("herring")
    assert domain.grid.shape == (3, 4) and not domain.on_earth
    assert list(domain.depth) == [10, 20, 30, 40, 50] and list(domain.zone_area) == approx([300, 200])
    capacity = simulation.habitat.normal[herring]
    assert capacity / capacity.max() == approx([1, 0.6, 0.2, 0.5, 0.01 * math.exp(-0.4)], rel=1e-5)
    assert np.ptp(simulation.habitat.normal[simulation.model.groups.index("cod")]) == approx(0)
    assert simulation.habitat.dispersal[herring] == approx(1000)
    assert "migration" in " ".join(notes.warnings) and "production are not applied: bloom" in " ".join(
        notes.warnings
    )
    assert simulation.scenario.years == range(1990, 1992)

    simulation.run()
    effort = simulation.to_dataset()["effort"]
    trawl, seine = effort.sel(fleet="trawl").to_numpy(), effort.sel(fleet="herring fleet").to_numpy()
    assert (trawl[:3, 0] > 0).tolist() == [False, False, True] and seine.all()
    assert not trawl[:, [2, 4]].any() and trawl[0].sum() == approx(trawl[2].sum())


def test_the_command_needs_no_name_and_the_result_keeps_the_cells(tmp_path):
    file = write_xml(tmp_path / "bay.eiixml", mapped_bay())
    with pytest.raises(SystemExit, match="0"):
        main(["init", str(tmp_path / "bay"), "--ecospace", "--ewe", str(file)])
    gridsim.run(tmp_path / "bay", out=tmp_path / "run", years=1, maps=False)
    with xr.open_dataset(tmp_path / "run" / "result.nc") as result:
        assert np.nan_to_num(result["depth"]).tolist() == [[0] * 4, [0, 10, 20, 30], [0, 40, 50, 0]]
    with pytest.raises(InputError, match="no Ecospace scenario 'sea'"):
        gridsim.init(tmp_path / "other", ewe=file, ecospace="sea")
    with pytest.raises(InputError, match="has its own map"):
        gridsim.init(tmp_path / "other", ewe=file, ecospace=True, areas="zones.shp")


def test_a_map_in_degrees_lies_where_it_says(tmp_path):
    tables = mapped_bay()
    tables["EcospaceScenario"][0] |= {"MinLat": 60.15, "MinLon": -3, "CellLength": 11.112}
    domain = gridsim.Simulation(imported(tmp_path, tables)).domain
    assert domain.on_earth and domain.area == approx(11.112**2 / 2, rel=1e-4)
    assert domain.longitude == approx([-2.85, -2.75, -2.65, -2.85, -2.75], abs=1e-3)
    assert domain.latitude == approx([60, 60, 60, 59.9, 59.9], abs=1e-3)


@pytest.mark.parametrize(
    ("name", "column", "text", "cause"),
    [
        ("", "DepthMap", packed(DEPTH)[:-12], "cut short"),
        ("", "DepthMap", "gzip:abcd", "damaged"),
        ("", "DepthMap", "1,2,3,4;1,2,3,4", "has 2 rows"),
        ("", "RelPPMap", ";1,1;1,1,1;", "row 2 of RelPPMap has 2 values"),
        ("Habitat", "HabitatMap", ";1,x,0;1,0,0;", "not a list of numbers"),
        ("Habitat", "HabitatMap", ";1,,0;1,0,0;", "not a list of numbers"),
        ("Fleet", "SailCostMap", ";1,-2,3;1,2,3;", "cannot be negative"),
        ("DriverLayer", "LayerMAP", ";8,nan,8;6,6,6;", "holds nan"),
        ("MPA", "MPAMap", ";1,0,0,0,0;;", "5 values"),
    ],
)
def test_a_faulty_map_is_named_and_nothing_is_written(tmp_path, name, column, text, cause):
    tables = mapped_bay()
    tables[f"EcospaceScenario{name}"][-1][column] = text
    with pytest.raises(InputError, match=f"table EcospaceScenario{name}, row .*{cause}"):
        imported(tmp_path, tables)
    assert not (tmp_path / "bay").exists()


def test_a_preference_for_an_unknown_habitat_is_refused(tmp_path):
    scenario = imported(tmp_path, mapped_bay())
    (tmp_path / "bay" / "preferences.csv").write_text("group,habitat,preference\nherring,snad,1\n")
    with pytest.raises(InputError, match=r"line 2.*no 'snad'.*sand"):
        gridsim.Simulation(scenario)


def test_relative_production_scales_the_nutrients(tmp_path):
    tables = mapped_bay()
    tables["EcospaceScenario"][0]["RelPPMap"] = ";1,1,1;6,6,6;"
    simulation = gridsim.Simulation(imported(tmp_path, tables), set={"movement.enabled": False})
    simulation.step(6)
    algae = simulation.state["biomass"][simulation.model.groups.index("algae")]
    assert algae[3:].min() > 2 * algae[:3].max()


def test_anchovy_bay_agrees_with_ecospace(outside, tmp_path):
    open_, closed = (
        compare(outside / "ewe", model, tmp_path) for model in ("anchovy_bay", "anchovy_bay_mpa")
    )
    for found in (open_, closed):
        assert found.share == 1 and found.groups["correlation"].min() > 0.9 and found.fleets.min() > 0.9
    assert 1.12 < closed.groups.loc["cod", "ours"] / open_.groups.loc["cod", "ours"] < 1.22
