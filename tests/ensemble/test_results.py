"""What an ensemble writes, against single runs."""

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from compliance_checker.runner import CheckSuite, ComplianceChecker

import gridsim
from gridsim.analysis.ensemble import quantiles

GRID = "[grid]\nfishing.multiplier = [0, 1, 3]\nmodel.zones.3A.recruits = [1e6, 2e6]\n"


@pytest.fixture(scope="module")
def sole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ensemble")
    (folder / "sole.toml").write_text(
        'scenario = "columbia-vancouver"\nareas = "pmfc"\nyear = "1952-1953"\nquantiles = [0.9, 0.1, 0.5]\n'
        '[set]\nregion.resolution = 20\ntime.years = 3\ntime.spin_up = 0\n[cases."=Møre"]\n' + GRID,
        encoding="utf-8",
    )
    return gridsim.ensemble(folder / "sole.toml", folder / "out", workers=1)


def test_a_member_equals_a_single_run(sole):
    changes = {"time.spin_up": 0, "fishing.multiplier": 3, "model.zones.3A.recruits": 1e6}
    run = gridsim.run("columbia-vancouver", resolution=20, years=3, set=changes)
    member = sole.dataset.sel(member=5)
    assert (member["fishing_multiplier"], member["model_zones_3a_recruits"], member["case"]) == (
        3,
        1e6,
        "=Møre",
    )
    for name in ("biomass", "catch", "budget_end", "cell_area", "time", "group", "x"):
        np.testing.assert_array_equal(member[name], run.dataset[name])
    rows = sole.summary.query("member == 5").merge(
        run.summarize("pmfc"), on=["area", "year", "group", "variable"]
    )
    assert len(rows) == len(sole.summary) / 6
    np.testing.assert_allclose(rows["value_x"], rows["value_y"], rtol=1e-12)
    own = gridsim.open_run(sole.path / sole.members["result"][4])
    np.testing.assert_array_equal(own.dataset["biomass"], run.dataset["biomass"])


def test_bands_are_the_quantiles_of_the_area_table(sole):
    keys = ["area", "year", "group", "variable"]
    expected = sole.summary.groupby(keys)["value"].quantile([0.1, 0.5, 0.9])
    bands = pd.read_csv(sole.path / "bands.csv").set_index([*keys, "quantile"])["value"]
    assert len(bands) == len(expected)
    np.testing.assert_allclose(bands.loc[expected.index], expected, rtol=1e-12)


def test_layers_are_the_quantiles_of_the_periods_mean(sole):
    mean = sole.dataset["biomass"].isel(time=[1, 2], group=0).mean("time").to_numpy()
    with rasterio.open(sole.path / "layers" / "biomass-quantiles.tif") as layer:
        assert layer.descriptions[1] == "english sole, median"
        np.testing.assert_allclose(layer.read(), np.quantile(mean, [0.1, 0.5, 0.9], axis=0), rtol=1e-6)


def test_catch_is_most_sensitive_to_fishing_and_all_is_drawn(sole):
    catch = sole.sensitivity.query("variable == 'catch'")
    assert list(catch["parameter"]) == ["fishing.multiplier", "model.zones.3A.recruits"]
    for name in ("biomass-bands", "catch-sensitivity", "biomass/english-sole"):
        assert (sole.path / "maps" / f"{name}.png").stat().st_size > 10_000
    assert "'=Møre" in (sole.path / "members.csv").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore")
def test_the_dataset_follows_cf(sole, tmp_path):
    CheckSuite.load_all_available_checkers()
    report = tmp_path / "report.txt"
    passed, _ = ComplianceChecker.run_checker(
        str(sole.path / "ensemble.nc"), ["cf:1.11"], 0, "lenient", output_filename=str(report)
    )
    assert passed, report.read_text()


def test_forcing_files_are_read_from_the_ensembles_folder(write, tmp_path):
    months = pd.date_range("1940-01-01", "1955-12-01", freq="MS") + pd.Timedelta(days=14)
    rise = (months.year - 1940).to_numpy(float)
    series = {
        name: ("time", 1015 + sign * rise, {"units": "hPa"}) for name, sign in (("up", 1), ("down", -1))
    }
    file = write('[forcing]\npressure = ["slp.nc:up", "slp.nc:down"]', name="study/ensemble.toml")
    xr.Dataset(series, {"time": months}).to_netcdf(file.parent / "slp.nc")
    result = gridsim.ensemble(file, tmp_path / "out", workers=1, maps=False)
    forcing = {"pressure": f"{file.parent / 'slp.nc'}:down"}
    run = gridsim.run("columbia-vancouver", boxes=True, years=3, forcing=forcing, set={"time.spin_up": 0})
    up, down = result.dataset["biomass"].to_numpy()
    np.testing.assert_array_equal(down, run.dataset["biomass"])
    assert not np.allclose(up, down)


def test_months_and_further_outputs_are_stacked(write, tmp_path):
    file = write(
        'output.interval = "month"\noutput.variables = ["recruits"]\n[grid]\nmodel.oldest_age = [9, 13]'
    )
    result = gridsim.ensemble(file, tmp_path / "out", workers=1, maps=False)
    assert result.dataset["recruits"].shape == (2, 36, 1, 4)
    assert set(result.bands["variable"]) == {"biomass", "biomass_density", "catch", "recruits"}


def test_quantiles_are_taken_in_blocks_and_over_the_values_there_are(tmp_path, monkeypatch):
    monkeypatch.setattr(quantiles, "BLOCK", 20)
    rows = np.random.default_rng(0).random((6, 11))
    rows[0, 7:] = rows[2, 1] = np.nan
    heap = quantiles.QuantileStore(tmp_path / "pile")
    for row in rows:
        heap.append(row)
    np.testing.assert_allclose(heap.quantiles([0, 0.3]), np.nanquantile(rows, [0, 0.3], axis=0))
