"""Forecasts scored as forecasts: each comes from a fit that ends before the survey it predicts."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pyproj import Geod

from gridsim.analysis.fit.data import FitData
from gridsim.analysis.fit.habitat import HabitatOptions, fit_habitats
from gridsim.analysis.skill.distribution import LATITUDE, LONGITUDE, SHARE, distribution
from gridsim.analysis.skill.fitted_years import yearly_maps_of
from gridsim.analysis.skill.matching import Years, span, within
from gridsim.analysis.skill.measures import deviance_explained, jackknife, relative, relative_prediction
from gridsim.analysis.skill.scores import match_hauls, nearby_mean, verdict
from gridsim.core.arrays import Flags, Ints
from gridsim.core.errors import InputError, Notes
from gridsim.engine.simulation import Simulation
from gridsim.results.areas import AreaSet
from gridsim.runs.runner import Progress

_AHEAD = 3
_LAST_NEIGHBOURS = 5
"""Persistence's map is the mean of so many nearest hauls of the last survey."""
_PREDICTIONS = ("predicted", "persistence", "long_term_mean")


def last_years(data: FitData, period: Years) -> list[int]:
    """The surveys of a period that a forecast can start from."""
    years = np.unique(data.observations.year)
    usable = years[:-1][(np.diff(years) <= _AHEAD) & (years[:-1] > data.training[0])]
    if not within(usable, period).any():
        cause = f"no survey of these years has an earlier one to fit, and a later one within {_AHEAD} years"
        raise InputError(cause, f"The hauls are of {span(years)}", place="--forecast-from")
    return usable[within(usable, period)].tolist()


def score_forecasts(
    simulation: Simulation,
    data: FitData,
    options: HabitatOptions,
    origins: list[int],
    areas: AreaSet,
    progress: Progress,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The scores by group and years ahead, and each forecast's centre and shares."""
    hauls, places = [], []
    for index, last in enumerate(origins):
        progress(f"Forecasting from {last}", index / len(origins))
        training = data.training[0], last
        kept = within(data.observations.year, (training[0], last + _AHEAD))
        own = replace(data, observations=data.observations[kept], places=data.places[kept], training=training)
        run = fit_habitats(simulation, own, options, Notes(), lambda stage, done: None).run
        matched = match_hauls(run, own.observations, own.places, training, Notes())
        for group, one in matched.groupby("group", sort=False):
            if any(end > last for _, end in yearly_maps_of(str(group), run.notes)):
                cause = f"the scenario's yearly maps of {group} have seen the years after {last}"
                raise InputError(cause, "Add --covariate map, to fit them anew", place="--forecast-from")
            hauls.append(_forecast_hauls(one, last))
            places.append(_forecast_places(distribution(one, run.domain, areas), last))
    by_haul, by_year = pd.concat(hauls), pd.concat(places, ignore_index=True)
    rows = [
        {"group": group, "years_ahead": ahead, "years": span(own["year"]), "surveys": own["year"].nunique()}
        | row
        for (group, ahead), own in by_haul.groupby(["group", "years_ahead"])
        for row in _measures(own, by_year[(by_year["group"] == group) & (by_year["years_ahead"] == ahead)])
    ]
    return pd.DataFrame(rows), by_year


def _forecast_hauls(hauls: pd.DataFrame, last: int) -> pd.DataFrame:
    year = hauls["year"].to_numpy()
    later, latest = year > last, year == year[year <= last].max()
    return hauls[later].assign(
        years_ahead=year[later] - last,
        persistence=nearby_mean(hauls, later, latest, min(_LAST_NEIGHBOURS, latest.sum())),
        long_term_mean=nearby_mean(hauls, later, ~later),
    )


def _forecast_places(table: pd.DataFrame, last: int) -> pd.DataFrame:
    later, keys = table[table["year"] > last].drop(columns="part"), ["quantity", "area"]
    past = table[table["year"] <= last]
    # Longitudes are averaged on one side of 180°.
    side = past["observed"].iloc[0]
    turned = past["observed"].mask(
        past["quantity"] == LONGITUDE, (past["observed"] - side + 180) % 360 + side - 180
    )
    baselines = turned.groupby([past[key] for key in keys]).agg(persistence="last", long_term_mean="mean")
    later.insert(2, "years_ahead", later["year"] - last)
    return later.join(baselines, on=keys)


def _measures(hauls: pd.DataFrame, places: pd.DataFrame) -> Iterator[dict[str, Any]]:
    year = hauls["year"].to_numpy()
    observed = relative(hauls["observed"].to_numpy(), year)
    maps = {name: relative_prediction(hauls[name].to_numpy(float), year) for name in _PREDICTIONS}
    yield _row("D2", lambda name, kept: deviance_explained(observed[kept], maps[name][kept]), year, 1)

    east, north, shares = (places[places["quantity"] == one] for one in (LONGITUDE, LATITUDE, SHARE))
    between = Geod(ellps="WGS84").inv
    km = {n: between(east["observed"], north["observed"], east[n], north[n])[2] / 1000 for n in _PREDICTIONS}
    points = {name: shares[name] - shares["observed"] for name in _PREDICTIONS}
    for measure, errors, rows in (("centre_rmse_km", km, east), ("share_rmse_percent", points, shares)):

        def rms(name: str, kept: Flags, errors: Any = errors) -> float:
            return float(np.sqrt(np.nanmean(np.asarray(errors[name])[kept] ** 2)))

        yield _row(measure, rms, rows["year"].to_numpy(), -1)


def _row(measure: str, of: Any, year: Ints, better: int) -> dict[str, Any]:
    """`of(prediction, rows)` is the measure, which is `better` upward (1) or downward (−1)."""
    unit, every = np.unique(year, return_inverse=True)[1], np.ones(len(year), bool)
    found = np.clip(
        jackknife(lambda kept: of("predicted", kept), unit), *((None, 1) if better > 0 else (0, None))
    )
    gain = jackknife(lambda kept: better * (of("predicted", kept) - of("persistence", kept)), unit)
    row = {"measure": measure, **dict(zip(("value", "low", "high"), found, strict=True))}
    return row | {name: of(name, every) for name in _PREDICTIONS[1:]} | {"beats_persistence": verdict(gain)}
