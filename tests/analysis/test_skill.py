import numpy as np
import pandas as pd
import pytest
from scipy.stats import spearmanr

import gridsim
from gridsim.analysis.skill import measures

MONTHLY = {"output.interval": "month", "time.spin_up": 0, "model.initial": 0.2}


@pytest.fixture(scope="module")
def run():
    return gridsim.run("example-stock", resolution=60, years=6, set=MONTHLY)


@pytest.fixture(scope="module")
def hauls():
    """The run's own July densities, times a catchability of 0.5, in each cell."""
    simulation = gridsim.Simulation("example-stock", resolution=60, years=6, set=MONTHLY)
    simulation.run()
    table = simulation.to_dataset()["biomass"].to_dataframe().query("month == 7")
    return (
        table[["year", "month", "latitude", "longitude"]]
        .assign(stock_kg_km2=500 * table["biomass"])
        .reset_index(drop=True)
    )


def values(score, column="value"):
    return score.table.set_index("measure")[column]


def test_the_measures_follow_their_definitions():
    generator = np.random.default_rng(0)
    y, mu = generator.poisson(1, 200) * generator.gamma(2, 1, 200), generator.gamma(2, 1, 200)

    def tweedie(mu, p=1.5):
        return 2 * (y ** (2 - p) / (1 - p) / (2 - p) - y * mu ** (1 - p) / (1 - p) + mu ** (2 - p) / (2 - p))

    assert measures.deviance_explained(y, mu) == pytest.approx(1 - tweedie(mu).sum() / tweedie(1.0).sum())
    assert measures.rank_correlation(y, mu) == pytest.approx(spearmanr(y, mu)[0])
    found = measures.relative_prediction(np.array([0, 4, 10, 30.0]), np.array([1, 1, 2, 2]))
    assert found.tolist() == [0.01, 2, 0.5, 1.5]


def test_the_jackknife_of_a_mean_is_students_interval():
    sample = np.array([1.0, 2, 4, 8, 10])
    found = measures.jackknife(lambda kept: sample[kept].mean(), np.arange(5))
    half = 2.776445 * sample.std(ddof=1) / np.sqrt(5)
    assert found == pytest.approx((5, 5 - half, 5 + half))


def test_each_haul_meets_its_own_cell_and_month(run, hauls):
    score = gridsim.skill(run, hauls)
    assert len(score.matched) == len(hauls)
    assert score.matched["observed"].to_numpy() == pytest.approx(score.matched["predicted"] / 2, rel=1e-5)
    assert values(score)[["rho", "D2", "catchability"]].tolist() == pytest.approx([1, 1, 0.5], abs=0.005)
    assert values(score)["centre_north_rmse_km"] < 0.01 < values(score, "uniform_map")["centre_north_rmse_km"]
    assert "beats a uniform map" in score.findings[0]


def test_the_printed_verdict_names_its_baseline(cli, run, hauls):
    patchy = hauls["stock_kg_km2"] * np.where(hauls["latitude"] > 58, 6, 1)
    hauls.assign(stock_kg_km2=patchy).to_csv("hauls.csv", index=False)
    printed = cli("skill", run.path, "--observed", "hauls.csv", "--out", "map", "--no-maps").out
    row = pd.read_csv("map/skill.csv", index_col="measure").loc["D2"]
    assert row["skill"] == "yes" and row["value"] < row["long_term_mean"]
    assert "beats uniform map" in printed and f"scores higher: {row['long_term_mean']:.2f}" in printed
    hauls.groupby("year")["stock_kg_km2"].mean().rename("index").to_csv("index.csv")
    printed = cli("skill", run.path, "--observed", "index.csv", "--out", "series", "--no-maps").out
    assert "beats long term mean" in printed


def test_shuffled_hauls_show_no_skill(run, hauls):
    shuffled = hauls.assign(stock_kg_km2=np.random.default_rng(1).permutation(hauls["stock_kg_km2"]))
    score = gridsim.skill(run, shuffled)
    assert values(score, "skill")[["rho", "D2"]].tolist() == ["no", "no"]
    assert values(score, "high")["D2"] < 0 and "worse than a uniform map" in score.findings[0]


def test_what_is_left_out_is_counted(run, hauls):
    moved = hauls.copy()
    moved.loc[:6, "latitude"], moved.loc[7:9, "year"] = 10, 1999
    moved["longitude"] %= 360
    score = gridsim.skill(run, moved, period="1999-2003")
    assert len(score.matched) == (hauls["year"] <= 2003).sum() - 10
    assert any(note.startswith("7 of") and "outside the region" in note for note in score.notes)
    assert any(note.startswith("3 observations outside the run's years") for note in score.notes)


def test_series_by_area_month_and_units(run):
    summary = run.summarize().query("variable in ['biomass', 'catch']")
    in_july = run.summarize(by="month").query("variable == 'catch' and area == 'all' and month == 7")
    for table in (summary, in_july):
        score = gridsim.skill(run, table.assign(value=table["value"] / 1000, units="kt", scale="absolute"))
        assert score.matched["predicted"].to_numpy() == pytest.approx(score.matched["observed"], rel=1e-6)
    density = (
        run.summarize().query("variable == 'biomass_density'").assign(variable="biomass", scale="absolute")
    )
    rate = pd.DataFrame({"year": [2001], "variable": "fishing_mortality", "value": 0.1, "scale": "absolute"})
    for table in (density, rate):
        matched = gridsim.skill(run, table).matched
        assert matched["predicted"].to_numpy() == pytest.approx(matched["observed"], rel=1e-5)


def test_an_index_has_a_catchability_and_a_baseline(run):
    biomass = run.summarize().query("variable == 'biomass' and area == 'all'").set_index("year")["value"]
    score = gridsim.skill(run, (3e-4 * biomass).rename("index"))
    assert values(score)[["catchability", "log_rmse"]].tolist() == pytest.approx([3e-4, 0], abs=1e-7)
    assert values(score, "long_term_mean")["log_rmse"] == pytest.approx(np.log(biomass).std(ddof=0))
    flat = gridsim.skill(run, pd.DataFrame({"year": biomass.index, "index": [1, 1.1, 0.9] * 2}))
    assert values(flat, "skill")["log_rmse"] == "no"


def test_a_catch_in_other_units_is_warned_of(run):
    catch = run.summarize().query("variable == 'catch' and area == 'all'")
    score = gridsim.skill(run, pd.DataFrame({"year": catch["year"], "catch": catch["value"] / 1000}))
    assert "0.001 times the run's" in score.warnings[0]


def test_the_command_writes_tables_pictures_and_a_report(cli, run, hauls, tmp_path):
    hauls.rename(columns={"stock_kg_km2": "<b>cod"}).to_csv("hauls.csv", index=False)
    words = ("skill", run.path, "--observed", "hauls.csv", "--group", "stock=<b>cod", "--out", "score")
    done = cli(*words)
    assert done.code == 0 and "beats a uniform map" in done.out
    assert pd.read_csv("score/skill.csv").set_index("measure").loc["rho", "value"] > 0.99
    pictures = {file.name for file in (tmp_path / "score" / "maps").iterdir()}
    assert pictures == {"stock-maps.png", "stock-residuals.png", "stock-years.png"}
    assert (tmp_path / "score" / "report.html").read_text(encoding="utf-8").count("<img") == 3
    assert "--overwrite" in cli(*words).err


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"year": 1980}, {}, "covers 2000–2005, and the observations 1980"),
        ({"latitude": 10}, {}, "no haul lies in the region"),
        ({"stock_kg_km2": 0}, {}, "no haul .* caught stock"),
        ({}, {"period": "2005-2001"}, "not a period"),
        ({}, {"period": 1990}, "no observation in this period"),
    ],
)
def test_faults(run, hauls, change, options, message):
    with pytest.raises(gridsim.InputError, match=message):
        gridsim.skill(run, hauls.assign(**change), **options)


def test_a_run_folder_is_not_written_into(run, hauls):
    with pytest.raises(gridsim.InputError, match="holds a run"):
        gridsim.skill(run, hauls, run.path, overwrite=True)
