"""An imported scenario means what it does in Ecosim, and gives Ecosim's results."""

import pandas as pd
import pytest

import gridsim
from gridsim.core.errors import Notes
from scripts.compare_with_ecosim import SUMS_OF_SQUARES, compare
from tests.scaffold.ewe_files import bay, table, write_xml
from tests.scaffold.test_ewe import AREAS, convert  # noqa: F401


@pytest.fixture
def with_series(convert, tmp_path):  # noqa: F811
    def run(text):
        (tmp_path / "series.csv").write_text(text)
        return convert(bay(), time_series=tmp_path / "series.csv")

    return run


@pytest.mark.parametrize("third_f", [0.2, 0])
def test_a_catch_is_forced_only_where_it_is_above_zero(tmp_path, third_f):
    rows = f"2000,0.2,0\n2001,0.2,0\n2002,{third_f},0.4\n2003,0.2,0\n"
    (series := tmp_path / "series.csv").write_text(f"Title,F,catch\nPool code,3,3\nType,4,-6\n{rows}")
    file = write_xml(tmp_path / "bay.eiixml", bay())
    simulation = gridsim.Simulation(
        gridsim.init(tmp_path / "bay", areas=AREAS, ewe=file, time_series=series), boxes=True
    )
    herring = simulation.run().query("group == 'herring'").set_index("year")
    assert list((herring["catch"] / herring["biomass"]).drop(2002)) == pytest.approx([0.2] * 3)
    assert herring.loc[2002, "catch"] / simulation.domain.area.sum() == pytest.approx(0.4)


def test_a_later_f_overrides_a_catch_and_blanks_are_zero(with_series):
    new = with_series("Title,C,F,E\nPool code,3,3,1\nType,-6,4,Effort\n2000,1,0.2,2\n2001,1,,\n")
    assert "catches" not in new.sections["fishing"]
    assert list(new.read("drivers").query("driver == 'fishing_mortality'")["value"]) == [0.2, 0]
    assert list(new.read("effort").query("fleet == 'Trawl'")["effort"]) == [2, 0]
    assert "'F' overrides" in new.notes and "'E' is blank in 2001" in new.notes


def test_discards_and_catchability_are_read_as_in_ecosim(with_series):
    new = with_series(
        "Title,q,dying,seen\nPool code,1,1,2\nPool code sec,2,0,0\n"
        "Type,Catchabilities,DiscardMortality,DiscardsTotalAbs\n2000,0,0.25,0.2\n2001,0.6,1,0.2\n"
    )
    values = new.read("drivers").groupby("driver")["value"].agg(list)
    assert values["landing_rate"] == pytest.approx([0.2, 0.4])
    assert values["discard_rate"] == pytest.approx([0.025, 0.2])
    assert list(new.read("observed")["value"]) == pytest.approx([0.05, 0.2])


def test_a_forcing_series_is_matched_by_its_name(with_series):
    new = with_series("Title,Bloom,other\nPool code,9,1\nType,2,2\n2000,1.5,0.7\n")
    assert list(new.read("drivers")["value"]) == [1.5] and "other (type 2)" in new.notes


def test_functions_and_settings_are_taken_or_warned_of(tmp_path):
    tables = bay()
    for row in tables["EcosimScenario"]:
        row |= {"NutBaseFreeProp": 0.5, "NutForcingShapeID": 40, "ForagingTimeLowerLimit": 0.05}
    for row in tables["EcosimScenarioGroup"]:
        row |= {"MoPred": 0.3, "AdditivePredMort": 0.5}
    tables["Stanza"][0] |= {"RecStanza": 2, "FixedFecundity": True}
    tables["EcosimShapeTime"] += table("ShapeID Title zScale", (41, "spikes", "0 " * 12 + "3"))
    tables["EcosimShapeMediation"] = table("ShapeID Title zScale IMedBase", (77, "=cover", "4 2 1", 2))
    tables["EcosimScenarioShapeMedWeightsGroup"] = table(
        "ScenarioID ShapeID GroupID MedWeights", (1, 77, 12, 1)
    )
    tables["EcosimScenarioPredPreyShape"] += table(
        "ScenarioID PredID PreyID ShapeID FunctionType", (1, 4, 4, 41, 8), (1, 4, 12, 40, 4)
    )
    file, folder = write_xml(tmp_path / "bay.eiixml", tables), tmp_path / "bay"
    simulation = gridsim.Simulation(
        gridsim.init(folder, areas=AREAS, ewe=file, notes=(notes := Notes())), boxes=True
    )

    def read(name):
        return pd.read_csv(folder / f"{name}.csv")

    assert read("mediation").to_numpy().tolist() == [["cover 77", "Cod", "search_rate", "Herring"]]
    assert read("mediators").to_numpy().tolist() == [["cover 77", "Algae", 1]]
    assert read("mediation_curves")[["x", "factor"]].to_numpy().tolist() == [[0.5, 4], [1, 2], [1.5, 1]]
    values = read("drivers").groupby("driver")["value"].agg(list)
    assert values["other_mortality"] == [1, 3, 3]
    assert values["nutrients"] == values["arena_area"] == values["vulnerability"] == values["production"]
    settings, traits = simulation.model.settings, simulation.model.traits
    assert (settings.free_nutrients, settings.min_foraging_time, settings.q10) == (0.5, 0.05, 1)
    assert (traits.foraging_mortality[1], traits.switching[1]) == (0.3, 1)
    assert simulation.model.species[0].fixed_fecundity
    assert any("not additive; recruitment linked" in text for text in notes.warnings)
    assert (simulation.run()["biomass"] > 0).all()


@pytest.mark.parametrize(
    ("model", "case"),
    [("anchovy_bay", "b"), ("tampa_bay", "b"), *((model, "c") for model in SUMS_OF_SQUARES)],
)
def test_runs_end_as_in_ewe(outside, tmp_path, model, case):
    found = compare(outside / "ewe", model, case, tmp_path)
    assert list(found.misses.index) == (["90+ snook"] if (model, case) == ("tampa_bay", "b") else [])
    if case == "c":
        assert found.sum_of_squares == pytest.approx(SUMS_OF_SQUARES[model], rel=0.05)
