"""The tables of a score: observations beside predictions, and the measures that follow from them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from gridsim.analysis.skill import measures
from gridsim.analysis.skill.matching import Run, SeriesPlace, Years, informative, predict_hauls, span, within
from gridsim.analysis.skill.measures import jackknife, relative, relative_prediction, resampling_units
from gridsim.core.arrays import Flags, Floats, Ints
from gridsim.core.errors import InputError, Notes
from gridsim.io.observations.hauls import Hauls
from gridsim.io.observations.series import Series
from gridsim.results.areas import AreaSet

ALL_YEARS, TRAINING, HELD_OUT = "all", "training", "held out"
COLUMNS = (
    "group", "series", "part", "years", "observations", "measure", "value", "low", "high", "uniform_map",
    "long_term_mean", "skill",
)  # fmt: skip
HAULS = "hauls"
TOO_FEW = "too few data"

_NEIGHBOURS = 20
"""The long-term mean at a haul is that of so many nearest hauls in other years."""
_EARTH = 6371.0
_LEAST_SHARE = 1e-9
"""Of the observed value. It keeps the logarithm finite where a run has lost the stock."""

Measured = dict[str, Any]


def _parts(year: Ints, train: Years | None) -> np.ndarray | str:
    return ALL_YEARS if train is None else np.where(within(year, train), TRAINING, HELD_OUT)


def match_hauls(run: Run, hauls: Hauls, cell: Ints, train: Years | None, notes: Notes) -> pd.DataFrame:
    """A row for each group and haul. Densities are in t/km² where the table states its units."""
    tables = []
    for group, density in hauls.density.items():
        kept = informative(hauls, group)
        if not kept.any():
            raise InputError(f"no haul in the region and period caught {group}", "Leave it out", hauls.file)
        if empty := sorted(set(hauls.year[np.isfinite(density) & ~kept].tolist())):
            notes.add(f"No haul caught {group} in {', '.join(map(str, empty))}; such years are not scored.")
        own = hauls[kept]
        columns = {"group": group, "series": HAULS, "part": _parts(own.year, train), "year": own.year}
        columns |= {"month": own.month, "longitude": own.longitude, "latitude": own.latitude}
        columns |= {"cell": cell[kept], "observed": density[kept]}
        columns |= {"predicted": predict_hauls(run, group, own, cell[kept])}
        tables.append(pd.DataFrame(columns).assign(units="t km-2" if group in hauls.absolute else ""))
    if hauls.month.any() and not run.monthly:
        notes.add(
            "Hauls are set against yearly means. For their own months, run with --set output.interval=month."
        )
    return pd.concat(tables, ignore_index=True)


def log_ratios(series: Series, predicted: Floats) -> Floats:
    return -np.log(np.maximum(np.nan_to_num(predicted / series.value), _LEAST_SHARE))


def series_weights(series: Sequence[Series]) -> list[Floats]:
    """Each weight over the lognormal variance of its CV. A missing CV is the median of the rest."""
    given = np.concatenate([one.cv[np.isfinite(one.cv)] for one in series])
    if not len(given):
        return [one.weight for one in series]
    return [one.weight / np.log1p(np.nan_to_num(one.cv, nan=np.median(given)) ** 2) for one in series]


def match_series(
    run: Run, series: Sequence[Series], areas: AreaSet, train: Years | None, notes: Notes
) -> pd.DataFrame:
    """A row for each observation. A relative series' prediction includes its catchability."""
    tables = []
    for one, weight in zip(series, series_weights(series), strict=True):
        place = SeriesPlace(one, run, areas)
        predicted = place.predict(run)
        if place.stand_in:
            notes.add(f"The run holds no {one.variable}, so {place.stand_in.name} is read in its place.")
        known = within(one.year, train) if within(one.year, train).any() else within(one.year, None)
        level = float(np.exp(np.average(log_ratios(one, predicted)[known], weights=weight[known])))
        if one.absolute and not 1 / 30 < level < 30:
            notes.warn(
                f"The series '{one.name}' is {level:.2g} times the run's. It is read as tonnes unless its "
                "heading or a column `units` gives others, such as kt; a column `scale` can make it relative."
            )
        if one.month.any() and not run.monthly:
            notes.add(
                "Months are set against whole years. To match them, run with --set output.interval=month."
            )
        catchability = 1.0 if one.absolute else level
        columns = {"group": one.group, "series": one.name, "part": _parts(one.year, train), "year": one.year}
        columns |= {"month": one.month, "variable": one.variable, "area": one.area, "observed": one.value}
        columns |= {"predicted": predicted * catchability, "cv": one.cv}
        tables.append(pd.DataFrame(columns).assign(catchability=np.nan if one.absolute else level))
    return pd.concat(tables, ignore_index=True)


def scores(matched: pd.DataFrame) -> pd.DataFrame:
    """A row for each group, series, part of the years and measure."""
    rows = []
    for (group, series), own in matched.groupby(["group", "series"], sort=False):
        measure = _map_measures if "cell" in own else _series_measures
        for part in (part for part in (ALL_YEARS, HELD_OUT, TRAINING) if (own["part"] == part).any()):
            chosen = (own["part"] == part).to_numpy()
            labels = {"group": group, "series": series, "part": part, "years": span(own["year"][chosen])}
            known = ~chosen if part == HELD_OUT and not chosen.all() else chosen
            untested = {"skill": ""} if part == TRAINING else {}
            rows += [
                labels | {"observations": chosen.sum()} | row | untested
                for row in measure(own, chosen, known)
            ]
    return pd.DataFrame(rows, columns=COLUMNS).fillna({"skill": ""})


def _row(name: str, found: tuple[float, float, float], least: float, most: float, **more: Any) -> Measured:
    return dict(zip(("value", "low", "high"), np.clip(found, least, most), strict=True), measure=name, **more)


def verdict(gain: tuple[float, float, float]) -> str:
    """Whether the interval of the gain over a baseline lies above 0."""
    return TOO_FEW if np.isnan(gain[1]) else "yes" if gain[1] > 1e-6 else "no"


def _map_measures(hauls: pd.DataFrame, chosen: Flags, known: Flags) -> Iterator[Measured]:
    year = hauls["year"].to_numpy()[chosen]
    observed = relative(hauls["observed"].to_numpy()[chosen], year)
    predicted = relative_prediction(hauls["predicted"].to_numpy()[chosen], year)
    usual = nearby_mean(hauls, chosen, known)
    unit = resampling_units(year)
    measure: Callable[[Floats, Floats], float]
    for name, measure, least in (
        ("rho", measures.rank_correlation, -1),
        ("D2", measures.deviance_explained, -np.inf),
    ):
        found = jackknife(lambda kept, of=measure: of(observed[kept], predicted[kept]), unit)  # type: ignore[misc]
        baseline = np.nan if usual is None else measure(observed, relative_prediction(usual, year))
        yield _row(name, found, least, 1, uniform_map=0.0, long_term_mean=baseline, skill=verdict(found))

    yearly = by_year(hauls)
    scored, past = yearly.index.isin(year), yearly.index.isin(hauls["year"][known])
    if scored.sum() < 4:
        return
    for axis in ("east", "north"):
        yield _centre_error(yearly, axis, scored, past)
    level = np.exp(np.log(yearly["observed"] / yearly["predicted"].clip(lower=1e-300))[past].mean())
    means = yearly.assign(predicted=yearly["predicted"] * level).reset_index()
    error = next(_series_measures(means, scored, past))
    yield error | {"measure": "mean_density_log_rmse"}
    if (hauls["units"] != "").all():
        yield {"measure": "catchability", "value": level}


def nearby_mean(hauls: pd.DataFrame, chosen: Flags, known: Flags, count: int = _NEIGHBOURS) -> Floats | None:
    """At each chosen haul, the mean relative density of the nearest known hauls of other years."""
    year = hauls["year"].to_numpy()
    density = relative(hauls["observed"].to_numpy(), year)
    longitude, latitude = np.radians(hauls[["longitude", "latitude"]].to_numpy().T)
    points = np.column_stack([*(np.cos(latitude) * [np.cos(longitude), np.sin(longitude)]), np.sin(latitude)])
    means = np.zeros(len(hauls))
    for one in np.unique(year[chosen]):
        if (others := known & (year != one)).sum() < count:
            return None
        nearest = KDTree(points[others]).query(points[year == one], range(1, count + 1))[1]
        means[year == one] = density[others][nearest].mean(axis=1)
    return means[chosen]


def by_year(hauls: pd.DataFrame) -> pd.DataFrame:
    """The hauls' mean density, and its centre of gravity in km east and north of their middle."""
    longitude, latitude = np.radians(hauls[["longitude", "latitude"]].to_numpy().T)
    turn = np.exp(1j * longitude)
    places = {
        "east": _EARTH * np.angle(turn / turn.mean()) * np.cos(latitude),
        "north": _EARTH * (latitude - latitude.mean()),
    }
    weights = hauls[["observed", "predicted"]].assign(uniform=1.0)
    table = weights.groupby(hauls["year"]).mean()
    for axis, place in places.items():
        centres = weights.mul(place, axis=0).groupby(hauls["year"]).mean() / table[weights.columns]
        table = table.join(centres.add_suffix(f"_{axis}"))
    return table


def _centre_error(yearly: pd.DataFrame, axis: str, chosen: Flags, known: Flags) -> Measured:
    """The long-term mean keeps its usual distance from the middle of each year's hauls."""
    observed, predicted, uniform = (yearly[f"{one}_{axis}"].to_numpy() for one in yearly.columns[:3])
    usual = uniform + (observed - uniform)[known].mean()
    errors = np.array([predicted, uniform, usual])[:, chosen] - observed[chosen]
    return _error_row(f"centre_{axis}_rmse_km", errors[0], errors[2], uniform_map=_rms(errors[1]))


def _series_measures(series: pd.DataFrame, chosen: Flags, known: Flags) -> Iterator[Measured]:
    observed = np.log(series["observed"].to_numpy())
    predicted = np.log(np.fmax(series["predicted"], _LEAST_SHARE * series["observed"]).to_numpy())
    usual = observed[known].mean()
    yield _error_row("log_rmse", (predicted - observed)[chosen], (usual - observed)[chosen])
    if chosen.sum() >= 4:
        pair = observed[chosen], predicted[chosen]
        found = jackknife(
            lambda kept: measures.correlation(pair[0][kept], pair[1][kept]), np.arange(len(pair[0]))
        )
        yield _row("r", found, -1, 1, long_term_mean=0.0, skill=verdict(found))
    if np.isfinite(catchability := series["catchability"].iloc[0]):
        yield {"measure": "catchability", "value": catchability}


def _rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def _error_row(name: str, errors: Floats, usual: Floats, **more: float) -> Measured:
    unit = np.arange(len(errors))
    gain = jackknife(lambda kept: _rms(usual[kept]) - _rms(errors[kept]), unit)
    found = jackknife(lambda kept: _rms(errors[kept]), unit)
    return _row(name, found, 0, np.inf, long_term_mean=_rms(usual), skill=verdict(gain), **more)


def with_headings(overview: pd.DataFrame) -> pd.DataFrame:
    """The main scores as they are shown to a reader. The verdict's heading names its baseline."""
    heading = "beats uniform map" if "uniform_map" in overview else "beats long term mean"
    return overview.rename(columns=lambda name: heading if name == "skill" else name.replace("_", " "))


def findings(table: pd.DataFrame) -> list[str]:
    """A sentence for each map or series, on its held-out years if it has any."""
    sentences = []
    main = table[table["measure"].isin(["D2", "log_rmse"])].drop_duplicates(["group", "series"])
    for row in main.itertuples():
        figures = f"{row.value:.2f}" + f" ({row.low:.2f} to {row.high:.2f})" * bool(np.isfinite(row.low))
        figures = figures.replace("-", "−")
        if row.measure == "D2":
            subject, figures = f"the map of {row.group}", f"D² {figures}"
            baseline, worse = "a uniform map", row.high < 0
        else:
            subject, figures = f"'{row.series}'", f"log RMSE {figures} against {row.long_term_mean:.2f}"
            baseline, worse = "the long-term mean", row.low > row.long_term_mean
        relation = "beats" if row.skill == "yes" else "is worse than" if worse else "shows no skill over"
        if row.skill == TOO_FEW:
            sentence = f"In {row.years}, {subject} has {figures}. These are too few data to judge its skill."
        elif row.part == TRAINING:
            sentence = (
                f"In the training years {row.years}, {subject} has {figures}. That is no test of skill."
            )
        else:
            years = "the held-out years " * (row.part == HELD_OUT) + row.years
            subject = subject if row.measure == "D2" else f"the prediction of {subject}"
            sentence = f"In {years}, {subject} {relation} {baseline}: {figures}."
            if (
                row.measure == "D2"
                and row.skill == "yes"
                and round(row.long_term_mean, 2) > round(row.value, 2)
            ):
                sentence += f" The long-term mean of the hauls scores higher: {row.long_term_mean:.2f}."
        sentences.append(sentence)
    return sentences


@dataclass(frozen=True)
class Skill:
    """How well a run agrees with observations."""

    table: pd.DataFrame = field(repr=False)
    """As skill.csv: each measure with its 95% interval, beside a uniform map's and the long-term mean's."""
    matched: pd.DataFrame = field(repr=False)
    """As matched.csv: each observation beside the run's value."""
    findings: list[str]
    """What the main measures say, in words."""
    notes: list[str] = field(repr=False)
    warnings: list[str]
    """The notes that put the result in doubt."""
    distribution: pd.DataFrame | None = field(default=None, repr=False)
    """For hauls, as distribution.csv: each year's centre of gravity and shares, observed and predicted."""

    @classmethod
    def of(cls, matched: pd.DataFrame, notes: Notes, distribution: pd.DataFrame | None = None) -> Skill:
        table = scores(matched)
        return cls(table, matched, findings(table), list(notes), notes.warnings, distribution)

    def overview(self) -> pd.DataFrame:
        """The main rows of `table`: ρ and D² of each map, or the log RMSE of each series."""
        table = self.table[self.table["measure"].isin(["rho", "D2", "log_rmse"])]
        idle = ["series"] if (table["series"] == HAULS).all() else ["uniform_map"]
        return table.drop(columns=idle + ["part"] * (table["part"].nunique() == 1)).reset_index(drop=True)
