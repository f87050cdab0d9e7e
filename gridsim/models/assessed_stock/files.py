"""What the model takes from the files of Stock Synthesis and of Lowestoft, and the notes that say so."""

from dataclasses import replace
from typing import Any

import numpy as np

from gridsim.core.errors import InputError
from gridsim.core.model import Setup
from gridsim.core.settings import TableFile
from gridsim.io.assessments import Assessment, open_assessment
from gridsim.io.assessments.matrix import Matrix
from gridsim.io.assessments.stock_synthesis import Report
from gridsim.models.assessed_stock.settings import FISH, QUANTITIES, TONNES, AssessedStockSettings


def completed(setup: Setup) -> Setup:
    """The setup with a value for each key that the scenario leaves to an assessment's file."""
    settings: AssessedStockSettings = setup.settings
    changes: dict[str, Any] = {}
    if settings.at_age and (whole := open_assessment(settings.at_age)):
        if not isinstance(whole, Report):
            remedy = "Give it under the key of that quantity, such as model.weight or model.numbers"
            raise setup.error("model.at_age", "this file holds only one quantity", remedy)
        changes = {name: settings.at_age for name in QUANTITIES if getattr(settings, name) is None}
        if settings.maturity is not None:  # the report's spawning weights suit its own maturity
            changes.pop("spawning_weight", None)
        changes |= {"at_age": None} | _stock_keys(setup, whole)
        settings = settings.model_copy(update=changes)
    for name, other in (("maturity", "spawning_weight"), ("spawning_weight", "maturity")):
        report = _opened(getattr(settings, name))
        if (
            isinstance(report, Report)
            and report.ogive is None
            and settings.maturity != settings.spawning_weight
        ):
            cause = f"{report.file.name} has only the product of maturity and weight"
            raise setup.error(f"model.{name}", cause, f"Name that file as model.{other} too")
    return replace(setup, settings=settings)


def _opened(given: Any) -> Assessment | None:
    return open_assessment(given) if isinstance(given, TableFile) else None


def _stock_keys(setup: Setup, report: Report) -> dict[str, Any]:
    settings, recruitment = setup.settings, setup.settings.recruitment
    keys: dict[str, Any] = {}
    if settings.spawning_time == 0:
        keys["spawning_time"] = report.spawning_time
    if settings.female_share == 1:
        keys["female_share"] = report.female_share
    recruits: dict[str, Any] = {}
    if recruitment.steepness is None and (curve := report.curve()):
        recruits["curve"], recruits["steepness"] = curve
    if recruitment.unfished is None:
        mean = report.read("numbers").values[: len(report.years), 0].mean()
        thousands = report.virgin_recruits if recruits or recruitment.steepness else mean
        recruits["unfished"] = thousands * FISH["thousands"] / FISH[settings.number_units]
    taken = keys | {f"recruitment.{key}": value for key, value in recruits.items()}
    listed = [
        f"{key} = {value if isinstance(value, str) else f'{value:.6g}'}" for key, value in taken.items()
    ]
    if listed:
        setup.notes.add(f"{report.file.name} sets {', '.join(listed)}.")
    if recruitment.series is None and settings.by_year:
        recruits["series"] = settings.at_age
    return keys | {"recruitment": recruitment.model_copy(update=recruits)}


def read_matrix(setup: Setup, assessment: Assessment, name: str) -> Matrix:
    """A quantity in the scenario's units."""
    matrix, file = assessment.read(name), assessment.file
    key, scale = ("number_units", FISH) if name == "numbers" else ("weight_units", TONNES)
    ours, values, units = getattr(setup.settings, key), matrix.values, ""
    if name == "numbers" or name.endswith("weight"):
        theirs = matrix.units if matrix.units in scale else ours
        values, units = values * (scale[theirs] / scale[ours]), f", in {theirs}"
    if name == "maturity" and values.max() > 1:
        raise InputError(f"a maturity of {values.max():g} cannot be used", "Give shares from 0 to 1", file)
    years = f"{matrix.years[0]}–{matrix.years[-1]}" if len(matrix.years) > 1 else matrix.years[0]
    span = f"{years}, ages {matrix.ages[0]}–{matrix.ages[-1]}"
    setup.notes.add(f"{file.name}: {name.replace('_', ' ')} ({span}{units}) from {matrix.origin}.")
    if matrix.doubt:
        setup.notes.warn(f"{file.name}: {matrix.doubt}")
    return (
        _as_selectivity(setup, assessment, matrix)
        if name == "selectivity"
        else replace(matrix, values=values)
    )


def fishing_mortality(setup: Setup) -> float:
    """The scenario's, or else the highest F at age in the last year of fishing."""
    if setup.settings.fishing_mortality is not None:
        return setup.settings.fishing_mortality
    if not (assessment := _opened(setup.settings.selectivity)):
        raise setup.error(
            "model.fishing_mortality", "it is missing", "Add it: F at a selectivity of 1, per year"
        )
    peaks = assessment.read("selectivity").values.max(axis=1)
    return float(peaks[peaks > 0][-1])


def _as_selectivity(setup: Setup, assessment: Assessment, matrix: Matrix) -> Matrix:
    """F at age, as the factor on `fishing_mortality`."""
    peaks, name = matrix.values.max(axis=1), assessment.file.name
    level, fished = setup.settings.fishing_mortality, np.flatnonzero(peaks)
    if not len(fished):
        raise InputError("it has no fishing in any year", "Give model.selectivity otherwise", assessment.file)
    if level is None:
        level, year = fishing_mortality(setup), matrix.years[fished[-1]]
        setup.notes.add(f"Each year has the F at age of {name}. In {year} it peaks at {level:.3g}.")
        return replace(matrix, values=matrix.values / level)
    if not isinstance(assessment, Report):
        setup.notes.add(f"The values of {name} are multiplied by model.fishing_mortality, {level:g}.")
        return matrix
    setup.notes.add(
        f"The F at age of {name} is scaled to peak at {level:g} in each year. Remove "
        "model.fishing_mortality to use the assessment's own F."
    )
    nearest = fished[np.abs(fished - np.arange(len(peaks))[:, None]).argmin(axis=1)]
    return replace(matrix, values=matrix.values[nearest] / peaks[nearest, None])
