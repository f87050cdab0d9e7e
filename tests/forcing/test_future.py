"""A record that goes on into a projection, long tables, and a reference with years."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gridsim
from gridsim.core.bundled import bundled
from gridsim.core.errors import InputError, Notes
from gridsim.forcing.load import load_forcing
from gridsim.scenario.forcing import ForcingSettings
from tests.forcing.making import LAT, LON, by_month, gridded, load, months, region, said

SEASONS = 4 * np.sin(np.arange(12) * np.pi / 6)
CLIMATOLOGY = bundled("forcing", "temperature.nc")
RUN = range(2000, 2030)


def monthly(first, last, level, seasons, trend):
    years = np.arange(first, last + 1)
    values = level + trend * (years[:, None] - 2000) + seasons * SEASONS
    return pd.DataFrame(
        {"year": years.repeat(12), "month": [*range(1, 13)] * len(years), "x": values.ravel()}
    )


def saved(path, table):
    table.to_csv(path, index=False)
    return path


@pytest.fixture
def observed(tmp_path):
    return saved(tmp_path / "observed.csv", monthly(2000, 2009, 8, 1, 0))


@pytest.fixture
def pathways(tmp_path):
    runs = {
        "historical": monthly(1990, 2004, 11, 0.5, 0),
        "low": monthly(2005, 2029, 11, 0.5, 0),
        "high": monthly(2005, 2029, 11, 0.5, 0.1),
    }
    return saved(tmp_path / "pathways.csv", pd.concat(runs, names=["run"]).reset_index(level=0))


def pathway(file, name="high"):
    return {"file": file, "select": {"run": ["historical", name]}}


def test_a_pathway_keeps_its_warming_and_takes_the_observed_seasons(observed, pathways):
    field = load(observed, years=RUN, future=pathway(pathways), notes=(notes := Notes()))
    np.testing.assert_allclose(by_month(field, 2009), 8 + SEASONS)
    np.testing.assert_allclose(by_month(field, 2020), 8 + SEASONS + 2 - 0.35)
    assert field.mean(2009.5, 2010.5)[0] == pytest.approx(8 + 0.65 / 2)
    assert "in 2010-01, matched month by month by difference over 2000 to 2009" in said(notes)
    field = load(observed, years=RUN, future=pathway(pathways), overlap=(2000, 2004), notes=notes)
    np.testing.assert_allclose(by_month(field, 2020), 10 + SEASONS)
    assert "under 10 years" in said(notes)


@pytest.mark.parametrize("keys", [{}, {"baseline": "run", "reference": CLIMATOLOGY}])
@pytest.mark.parametrize("years", [RUN, range(2020, 2025)])
def test_what_is_normal_does_not_depend_on_the_pathway(observed, pathways, keys, years):
    field = load(observed, years=years, future=pathway(pathways), **keys)
    np.testing.assert_allclose(field.anomaly(2020, 2021), 1.65)


def test_a_yearly_series_goes_on_into_a_grid_in_other_units_and_calendar(tmp_path):
    past = saved(tmp_path / "past.csv", pd.DataFrame({"year": range(2000, 2010), "x": [5, 7] * 5}))
    warming = np.maximum(np.arange(360) // 12 - 9, 0)[:, None, None] * np.linspace(0, 0.2, len(LON))
    values = 285 + np.tile(SEASONS, 30)[:, None, None] + warming + LAT[:, None] / 10
    grid = gridded(tmp_path / "model.nc", values, months(360, calendar="360_day"), name="t", units="K")
    keys = {"baseline": (2000, 2009), "reference": CLIMATOLOGY}
    field = load(past, years=RUN, future={"file": grid, "variable": "t"}, **keys)
    np.testing.assert_allclose(field.anomaly(2009.25, 2009.3), 1)
    for span in ((2019, 2020), (2019.25, 2019.3)):
        np.testing.assert_allclose(field.anomaly(*span), (region().longitude % 360 - 200) / 10, atol=0.02)


def test_a_grid_goes_on_into_a_yearly_series(tmp_path):
    past = gridded(tmp_path / "past.nc", np.tile(8 + SEASONS, 10)[:, None, None] + LAT[:, None] / 10)
    future = pd.Series([50] * 10 + [53.6] * 20, list(RUN), name="sst (degF)")
    field = load(past, years=RUN, future=future)
    np.testing.assert_allclose(field.mean(2020.25, 2020.3), field.mean(2005.25, 2005.3) + 2)


@pytest.mark.parametrize(
    ("name", "match", "before", "expected"),
    [
        ("oxygen", None, 4, 1),
        ("oxygen", "difference", 2.5, 1.5),
        ("krill", "ratio", 4, 1),
        ("oxygen", None, 0, 4),
    ],
)
def test_amounts_are_matched_by_ratio(name, match, before, expected):
    past = pd.Series(2.0, range(2000, 2010))
    future = pd.Series([before] * 10 + [2] * 20, list(RUN))
    field = load(past, name, years=RUN, future={"file": future, "match": match})
    np.testing.assert_allclose(field.mean(2020, 2021), expected)


def test_a_corrected_projection_needs_no_overlap(observed):
    future = pd.Series(9.0, range(2010, 2030))
    with pytest.raises(InputError, match=r"share no whole year.*historical run"):
        load(observed, years=RUN, future=future)
    assert load(observed, years=RUN, future=future, overlap="none").mean(2010, 2011)[0] == 9
    with pytest.raises(InputError, match="leaves a gap"):
        load(observed, years=RUN, future=future[1:], overlap="none")


@pytest.mark.parametrize(
    ("select", "keys", "message"),
    [
        (
            {"run": "high"},
            {"overlap": (2000, 2009)},
            r"pathways.*2005-01 to 2029-12.*overlap within 2005 to 2009",
        ),
        ({"run": "high"}, {"overlap": (2005, 2014)}, r"observed.*but the overlap is 2005 to 2014"),
        ({"run": "high"}, {"years": range(2000, 2031)}, "end in 2029"),
        ({"run": "high"}, {"repeat": True}, "has no end"),
        ({"run": "historical"}, {}, "ends no later than"),
        (None, {}, r"several series.*run is historical, low, high.*temperature\.future\.select"),
        ({"run": ["low", "high"]}, {}, "several series"),
        ({"run": ["historical", "hihg"]}, {}, "one of historical, low, high"),
        ({"model": "high"}, {}, "no column 'model'"),
    ],
)
def test_refusals(observed, pathways, select, keys, message):
    with pytest.raises(InputError, match=message):
        load(observed, future={"file": pathways, "select": select}, **{"years": RUN} | keys)


def test_series_dated_on_different_days_are_not_averaged(tmp_path):
    rows = [
        (f"2000-{m:02}-{day}", name, x) for m in range(1, 13) for day, name, x in ((15, "a", 5), (16, "b", 9))
    ]
    file = saved(tmp_path / "two.csv", pd.DataFrame(rows, columns=["date", "model", "sst"]))
    with pytest.raises(InputError, match="model is a, b"):
        load(file)
    np.testing.assert_allclose(by_month(load(file, select={"Model": "B"})), 9)
    with pytest.raises(InputError, match="not a table"):
        load(CLIMATOLOGY, select={"model": "b"})


def test_a_record_corrected_against_itself_is_unchanged(tmp_path):
    file = saved(tmp_path / "warming.csv", monthly(1980, 2029, 8, 1, 0.1))
    field = load(file, years=RUN, reference=file, baseline=(1985, 1994))
    np.testing.assert_allclose(by_month(field, 2020), 10 + SEASONS)
    short = saved(tmp_path / "short.csv", monthly(2000, 2009, 8, 1, 0))
    load(file, reference=short, baseline=(1985, 1994), notes=(notes := Notes()))
    assert "not for the years of the baseline" in said(notes)


@pytest.mark.parametrize("by_value", [[], ["beyond"]])
def test_what_acts_by_its_values_needs_no_reference(observed, by_value):
    settings, notes = {"beyond": ForcingSettings(file=observed)}, Notes()
    load_forcing(settings, region(), range(2000, 2001), {}, notes, by_value)
    assert ("no reference" in said(notes)) == (not by_value)


def test_a_new_projection_drops_the_old_selection(observed, pathways):
    keys = {"forcing.temperature": {"file": observed, "future": pathway(pathways)}}
    changed = gridsim.Scenario.load(
        gridsim.Scenario.load("example-web", keys), {"forcing.temperature.future.file": observed}
    )
    assert changed.forcing["temperature"].future.select is None


def test_the_join_is_shown(observed, pathways):
    changes = {"forcing.temperature.future": pathway(pathways)}
    table = gridsim.inspect_forcing(observed, "temperature", "example-web", set=changes)
    assert "in 2010-01" in table.attrs["facts"]["join"]
    assert "it serves" in table.attrs["facts"]["in a run"]
    assert list(table["time"][[119, 120, 359]]) == ["2009-12-01", "2010-01-01", "2029-12-01"]
    assert table["value"][240:252].mean() == pytest.approx(9.65)


@pytest.mark.parametrize(("name", "warming"), [("ssp126", 0.84), ("ssp245", 1.33), ("ssp585", 1.85)])
def test_the_gulf_goes_on_into_its_pathways(outside, name, warming):
    with xr.open_dataset(outside / "climate/ersst5_goa.nc") as file:
        sst = file["sst"].sel(time=slice("1980", "2020")).to_dataframe()["sst"].groupby("time").mean()
    past = sst.groupby(sst.index.year).mean()
    select = {"simulation": name, "depthclass": "Bottom"}
    field = load(
        past,
        "bottom_temperature",
        years=range(1991, 2100),
        reference=CLIMATOLOGY,
        baseline=(1991, 2020),
        future={"file": outside / "climate/wgoa_projections.csv", "select": select},
    )
    assert field.mean(2080, 2100)[0] - field.mean(1991, 2021)[0] == pytest.approx(warming, abs=0.02)
    assert abs(field.mean(2021, 2022)[0] - field.mean(2020, 2021)[0]) < past.diff().abs().max()


def test_a_pathway_given_by_a_few_years_runs_in_straight_lines(observed, tmp_path):
    file = saved(tmp_path / "few.csv", pd.DataFrame({"year": [1995, 2009, 2029], "warming (°C)": [0, 0, 2]}))
    field = load(observed, "temperature", years=RUN, future={"file": file, "max_gap": 240})
    means = [field.mean(year, year + 1)[0] for year in (2010, 2019, 2029)]
    assert means == pytest.approx([8.1, 9, 10])
