"""Which column of a table of series is read as what."""

import json
import random

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import gridsim
from gridsim.core.errors import InputError, Notes
from gridsim.io.observations.read import ObservedTable


@pytest.fixture
def read(tmp_path):
    def call(text, names=None, groups=("cod",), file="observed.csv", **columns):
        (tmp_path / file).write_text(text, encoding="utf-8")
        call.notes = Notes()
        return ObservedTable(tmp_path / file, call.notes, columns).read(groups, names)

    return call


def test_sdmtmb_gives_the_error_of_the_logarithm(read):
    (index,) = read(
        "year,est,lwr,upr,log_est,se,se_natural,type\n2000,2e6,1351408,2959875,14.5,0.2,4e5,index\n"
    )
    assert index.value == [2e6] and np.log1p(index.cv**2) == approx(0.2**2) and not index.absolute
    assert "sdmTMB" in "".join(read.notes) and not read.notes.warnings


def test_the_tables_of_vast(read):
    (old,) = read("Year,Unit,Fleet,Estimate_metric_tons,SD_log,SD_mt\n2000,1,All,45000,0.9,40500\n")
    cod, hake = read(
        "Category,Time,Stratum,Units,Estimate,Std. Error for Estimate,Std. Error for ln(Estimate)\n"
        "cod,2000,Stratum_1,kg,45e6,40.5e6,0.9\ncod,2001,Stratum_1,kg,0,0,NA\nhake,2000,Stratum_1,kg,1,1,1\n",
        groups=("cod", "hake"),
    )
    for one in (old, cod):
        assert [*one.year, *one.value, *one.cv] == approx([2000, 45_000, 0.9]) and one.area == "all"
    assert cod.name != hake.name


@pytest.mark.parametrize(
    ("kind", "file", "variable", "absolute"),
    [
        ("index", "a.csv", "biomass", False),
        ("absolute", "a.csv", "biomass", True),
        ("catch", "a.csv", "catch", True),
        ("absolute", "fit_catch.csv", "catch", True),
    ],
)
def test_rpath_multiplies_by_the_scale(read, kind, file, variable, absolute):
    text = f"Year,Value,Group,Stdev,Type,Scale\n2000,5200,cod,520,{kind},0.001\n2001,4,cod,0.8,{kind},-1\n"
    (one,) = read(text, file=file)
    assert (one.variable, one.absolute, one.per_area) == (variable, absolute, True)
    assert [*one.value, *one.cv] == approx([5.2, 4, 0.1, 0.2])


def test_a_scale_in_words_is_not_rpaths(read):
    (one,) = read("year,group,value,sd,scale\n2000,cod,50,5,absolute\n")
    assert (one.absolute, one.per_area, one.cv[0]) == (True, False, 0.1)


@pytest.mark.parametrize(
    ("headings", "cells", "cv"),
    [
        ("index,index_lower,index_upper", "100,60.8,139.2", 0.2),
        ("index,lwr,upr", "100,67.83,147.43", 0.2),
        ("index,lower 90% CI,upper 90% CI", "100,67.1,132.9", 0.2),
        ("Low_SSB,SSB,High_SSB", "60.8,100,139.2", 0.2),
        ("CPUE_KGKM2_MEAN,CPUE_KGKM2_VAR", "100,400", 0.2),
        ("biomass_mt,biomass_var", "100,400", 0.2),
        ("biomass (kt),biomass SE (t)", "100,20000", 0.2),
        ("index,Standard error", "100,20", 0.2),
        ("index,CV (%)", "100,20%", 0.2),
        ("index,CV (%)", "100,20", 0.2),
        ("index,se_log", "100,0.198", 0.2),
        ("index1,index1_cv,cv", "100,0.2,0.7", 0.2),
    ],
)
def test_one_series_with_its_error(read, headings, cells, cv):
    (one,) = read(f"year,{headings}\n2000,{cells}\n")
    assert one.cv == approx([cv], abs=1e-3)


@pytest.mark.parametrize(
    ("heading", "variable", "absolute", "value"),
    [
        ("catch per unit effort", "biomass", False, 0.15),
        ("catch_rate", "biomass", False, 0.15),
        ("catch (t per hour)", "biomass", False, 0.15),
        ("catch (thousand metric tons)", "catch", True, 150),
        ("catch (Mt)", "catch", True, 150_000),
        ("catch (cod)", "catch", True, 0.15),
        ("index (fish per 1000 hooks)", "biomass", False, 0.15),
        ("SSB", "spawning_biomass", False, 0.15),
        ("survey", "biomass", False, 0.15),
    ],
)
def test_what_a_heading_says(read, heading, variable, absolute, value):
    (one,) = read(f"year,{heading}\n2000,0.15\n")
    assert (one.variable, one.absolute, one.value[0]) == (variable, absolute, approx(value))
    assert f"value '{heading}' as " in "".join(read.notes)
    assert ("a million tonnes" in "".join(read.notes)) == ("Mt" in heading)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,catch (bushels)\n2000,3\n", "not understood"),
        ("year,catch_bushels\n2000,3\n", "not understood"),
        ("year,catch (kt)\n,t\n2000,3\n", "not understood"),
        ("year,seas,index,obs,se_log\n2000,7,2,500,0.2\n", "'index' or 'obs'"),
        ("year,catch_thousands\n2000,3\n", "not understood"),
        ("year,catch_numbers\n2000,3\n", "not understood as a mass"),
        ("year,catch,units\n2000,3,cwt\n", "'cwt' are not understood"),
        ("year,index,nao_index\n2000,3,1\n", "'index' or 'nao_index'"),
        ("year,catch,landings\n2000,3,1\n", "'catch' or 'landings'"),
        ("year,index,se\n2000,2e6,0.2\n", "or of its logarithm"),
        ("year,index,se,sd\n2000,20,2,9\n", "'se' or 'sd'"),
        ("year,index,lower,upper\n2000,20,2,9\n", "not within its bounds"),
    ],
)
def test_doubt_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_the_user_names_the_roles(read):
    (one,) = read("season,y,wobble\n2000,2e6,0.2\n", year="season", value="y", log_se="wobble")
    assert [*one.year, *one.value, *one.cv] == approx([2000, 2e6, 0.202], rel=1e-3)


@pytest.mark.parametrize("text", ["year,index,cpue,cv\n2000,1,2,0.2\n", "year,index,upper\n2000,1,2\n"])
def test_an_error_that_is_not_used_gets_a_warning(read, text):
    assert all(np.isnan(one.cv).all() for one in read(text))
    assert "looks like an error" in read.notes.warnings[0]


def test_the_error_of_another_column_gets_none(read):
    (one,) = read("year,bts,bts_std,ats,ats_std\n2000,10,1,20,6\n", {"cod": "ats"})
    assert one.cv == approx([0.3]) and not read.notes.warnings


GOOD = {"year": (2000, 2001, 2002), "index": (5, 7, 6), "cv": (0.1, 0.2, 0.3), "catch (kt)": (1, 2, 3)}
UNRELATED = [
    "Long rough dab", "Norway pout", "SE Alaska herring", "Lower Columbia smelt", "High cockscomb", "vessel",
    "Plaice (t)", "NAO index", "water density", "seal abundance", "value (USD)", "n_hauls", "depth_sd",
    "temperature", "mean weight", "weight (kg)", "survey_id", "catch of dab", "price per kg", "area_km2", "F",
]  # fmt: skip


def test_unrelated_columns_change_nothing_or_are_refused(read):
    def result(columns):
        lines = [columns, *zip(*columns.values(), strict=True)]
        found = read("".join(",".join(map(str, line)) + "\n" for line in lines))
        return sorted(repr(one) for one in found)

    expected, chance, same = result(GOOD), random.Random(23), 0
    for _ in range(100):
        more = {name: [chance.uniform(0.1, 4) for _ in range(3)] for name in chance.sample(UNRELATED, 2)}
        columns = list((GOOD | more).items())
        chance.shuffle(columns)
        try:
            found = result(dict(columns))
        except InputError as error:
            assert any(name in str(error) for name in more)
        else:
            assert found == expected, list(more)
            same += 1
    assert same > 40


def test_real_tables(outside):
    def read(path, groups, names=None):
        return ObservedTable(outside / path, Notes()).read(groups, names)

    survey, catch = read("surveys/pollock_series.csv", ["pollock"], {"pollock": ["ob_bts", "obs_catch"]})
    assert (survey.year[0], catch.variable, catch.value[0]) == (1982, "catch", 174.792)
    assert np.isfinite(survey.cv).all() and np.isnan(catch.cv).all()
    (plaice,) = read("ewe/eastern_bering_sea/observed_biomass.csv", ["ak.plaice"])
    assert [plaice.value[0], plaice.cv[0]] == approx([1.5092, 0.08925], rel=1e-3) and plaice.absolute


def test_ssb_meets_spawning_biomass_or_else_biomass(tmp_path):
    box = {"type": "Polygon", "coordinates": [[[1, 55], [4, 55], [4, 58], [1, 58], [1, 55]]]}
    feature = {"type": "Feature", "properties": {"name": "sea"}, "geometry": box}
    (tmp_path / "sea.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    (tmp_path / "recruits.csv").write_text("year,recruits\n2000,1000\n2001,9000\n2002,500\n")
    (tmp_path / "aged.toml").write_text(
        'format = 1\n[region]\nareas = "sea.geojson"\n[time]\nstart = 2000\n[model]\n'
        'type = "assessed_stock"\nnatural_mortality = 0.2\nfishing_mortality = 0.3\nselectivity = [0, 1, 1]\n'
        'maturity = [0, 0, 1]\nweight = [1, 2, 4]\nrecruitment = { series = "recruits.csv" }\n'
    )
    for scenario, variable in ((tmp_path / "aged.toml", "spawning_biomass"), ("example-stock", "biomass")):
        run = gridsim.run(scenario, boxes=True, years=3)
        own = run.summarize().query(f"variable == '{variable}' and area == 'all'")
        matched = gridsim.skill(run, pd.DataFrame({"Year": own["year"], "SSB": own["value"]})).matched
        assert matched["catchability"].to_numpy() == approx(1, rel=1e-5)
