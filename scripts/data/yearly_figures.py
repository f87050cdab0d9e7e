"""The yearly figures of the bundled histories: their forcing, and the tables of the Bering pollock stock."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import gridsim

ROOT = Path(__file__).resolve().parents[2]
POLLOCK_YEARS = range(1982, 2025)
RECENT_YEARS = range(2015, 2025)
"""The scenario's `model.reference_years`."""
STEEPNESS = 0.7
SUMMARY_AGE = 3


def write_forcing(file: str, values: pd.Series, month: int | None = None, **about: str) -> None:
    """One figure a year, which stands for a month of it or for all of it. `file` is REGION-FORCING."""
    first, months = (month, 1) if month else (1, 12)
    starts = pd.to_datetime([f"{year}-{first:02}" for year in values.index])
    bounds = np.column_stack([starts, starts + pd.DateOffset(months=months)])
    source, name = about.pop("source"), file.rpartition("-")[2]
    dataset = xr.Dataset(
        {name: ("time", values.to_numpy().round(3), about), "time_bounds": (("time", "bounds"), bounds)},
        {"time": ("time", starts, {"standard_name": "time", "axis": "T", "bounds": "time_bounds"})},
        {
            "Conventions": "CF-1.11",
            "title": about["long_name"],
            "source": source,
            "history": "Built by scripts/build_histories.py",
        },
    )
    days = {"units": "days since 1900-01-01", "calendar": "standard", "dtype": "int32"}
    (folder := ROOT / "forcing" / "history").mkdir(exist_ok=True)
    encoding: dict[str, dict] = {"time": days, "time_bounds": days, name: {"_FillValue": None}}
    dataset.to_netcdf(folder / f"{file}.nc", format="NETCDF3_CLASSIC", encoding=encoding)


def bering(sources: Path) -> None:
    index = pd.read_csv(sources / "surveys" / "cold_pool_index.csv", index_col="YEAR")
    write_forcing(
        "bering-bottom_temperature",
        index["MEAN_GEAR_TEMPERATURE"],
        month=7,
        long_name="Mean summer bottom temperature of the eastern Bering Sea shelf survey",
        units="degree_Celsius",
        source="NOAA Alaska Fisheries Science Center, R package coldpool (Rohan, Barnett and Charriere)",
    )
    _pollock(sources / "surveys", ROOT / "regions" / "bering" / "history")


def _pollock(sources: Path, out: Path) -> None:
    """Mean schedules by age, and for each year the catch, the recruits and one factor on adult weight."""
    series = pd.read_csv(sources / "pollock_series.csv", index_col="year")
    table = pd.read_csv(sources / "pollock_at_age.csv", index_col=["year", "age"]).loc[list(POLLOCK_YEARS)]
    mean, numbers = table.groupby("age").mean(), table["N"].unstack()
    adults = mean.index >= SUMMARY_AGE
    ages = {
        "natural_mortality": mean["M"],
        "maturity": mean["p_mature"],
        "selectivity": mean["sel_fsh"] / mean["sel_fsh"].max(),
        "numbers": numbers.iloc[0],
    }
    pd.DataFrame(ages).to_csv(out / "at_age.csv", float_format="%.5g")

    years = series.loc[list(POLLOCK_YEARS)]
    factor = years["age3plus"] / (numbers.loc[:, adults] @ mean["wt_ssb"][adults])
    for name, column in {"weight": "wt_ssb", "catch_weight": "wt_fsh"}.items():
        weights = np.where(adults, factor.to_numpy()[:, None], 1) * mean[column].to_numpy()
        pd.DataFrame(weights, years.index, mean.index).to_csv(out / f"{name}.csv", float_format="%.4g")
    (1000 * years["obs_catch"]).rename("catch").to_csv(out / "catches.csv", float_format="%.0f")
    years["R"].rename("recruits").to_csv(out / "recruits.csv")
    (1000 * years["age3plus"]).rename("january_biomass").to_csv(out / "assessed.csv", float_format="%.0f")

    # Unfished recruitment: that with which the curve gives the mean recruits from the assessed spawners.
    natural = mean["M"].to_numpy()
    alive = np.exp(natural - natural.cumsum())
    alive[-1] /= -np.expm1(-natural[-1])
    weight = mean["wt_ssb"] * np.where(adults, factor[list(RECENT_YEARS)].mean(), 1)
    per_recruit = 0.5 * (alive * np.exp(-0.25 * natural) * mean["p_mature"] * weight).sum()
    spawners, recruits = series["SSB"].shift()[years.index], years["R"]
    unfished = recruits.mean()
    for _ in range(50):
        depletion = spawners / (unfished * per_recruit)
        curve = 4 * STEEPNESS * depletion / (1 - STEEPNESS + (5 * STEEPNESS - 1) * depletion)
        unfished = recruits.mean() / curve.mean()
    deviations = np.log(recruits / curve)
    print(
        f"model.recruitment: unfished {unfished:.0f}, sigma {deviations.std():.2f}, "
        f"autocorrelation {deviations.autocorr():.2f}. Weight factors {factor.min():.2f}–{factor.max():.2f}."
    )


def _yearly_mean(field: xr.DataArray, years: range) -> pd.Series:
    """Over the file's water, by area."""
    field = field.where(abs(field) < 1000).squeeze(drop=True)
    months = field.weighted(xr.apply_ufunc(np.cos, np.radians(field["latitude"]))).mean(
        ["latitude", "longitude"]
    )
    return months.groupby("time.year").mean().to_series()[list(years)]


def gulf_of_alaska(sources: Path) -> None:
    surface = xr.load_dataset(sources / "climate" / "ersst5_goa.nc")["sst"]
    write_forcing(
        "gulf-of-alaska-temperature",
        _yearly_mean(surface, range(1980, 2020)),
        long_name="Annual mean sea surface temperature, 52–62°N, 162–134°W",
        units="degree_Celsius",
        source="NOAA Extended Reconstructed Sea Surface Temperature, version 5",
    )
    deep = xr.load_dataset(sources / "netcdf" / "godas_temp105m_goa.nc")["potdsl"]
    bottom = _yearly_mean(deep, range(1980, 2020)) - 273.15
    write_forcing(
        "gulf-of-alaska-bottom_temperature",
        bottom,
        long_name="Annual mean temperature at 105 m, 55–60°N, 155.5–143.5°W",
        units="degree_Celsius",
        source="NOAA NCEP Global Ocean Data Assimilation System (GODAS), a reanalysis",
    )
    survey = pd.read_csv(sources / "surveys" / "goa_mean_temperature.csv", index_col="YEAR")
    west = survey.query("SUBAREA == 'Western Gulf of Alaska'")["MEAN_GEAR_TEMPERATURE"]
    print(f"Correlation with the survey's bottom temperature in the western Gulf: {bottom.corr(west):.2f}")


def _read_as_scenario(file: Path, name: str) -> pd.Series:
    """Monthly values at the point where `columbia-vancouver` reads them."""
    table = gridsim.inspect_forcing(file, name, "columbia-vancouver")
    return table["value"].set_axis(pd.PeriodIndex(table["time"], freq="M"))


def columbia_vancouver(sources: Path) -> None:
    months = _read_as_scenario(sources / "netcdf" / "ncep_slp_monthly_npac.nc", "pressure")
    autumn = months[months.index.month.isin([9, 10])]
    pressure = autumn.groupby(autumn.index.year).mean().loc[:2019]
    write_forcing(
        "columbia-vancouver-pressure",
        pressure.reindex(range(1946, 2020), fill_value=pressure.loc[:1975].mean()),
        long_name="Mean sea-level pressure of September and October at 46°N 124°W",
        units="hPa",
        comment="1946 and 1947 are not observed. They hold the mean of 1948–1975.",
        source="NOAA NCEP/NCAR Reanalysis 1",
    )
    months = _read_as_scenario(sources / "tide" / "385_neah_bay.rlrdata", "sea_level")
    june = months[months.index.month == 6].dropna()
    write_forcing(
        "columbia-vancouver-sea_level",
        june.set_axis(june.index.year).loc[1946:2019],
        long_name="Mean sea level of June at Neah Bay, above the Revised Local Reference",
        units="m",
        source="NOAA's tide gauge, from the Permanent Service for Mean Sea Level (station 385)",
    )
