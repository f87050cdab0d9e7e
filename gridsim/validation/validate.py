"""`gridsim.validate`: published figures beside ours."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

from gridsim.core.bundled import bundled
from gridsim.core.errors import InputError, suggest
from gridsim.core.registry import REGISTRY
from gridsim.engine.simulation import Simulation
from gridsim.io.text import read_toml
from gridsim.scenario import faults
from gridsim.scenario.files import find_scenario
from gridsim.scenario.inheritance import Layer, located
from gridsim.scenario.settings import Scenario
from gridsim.validation.format import Check, Validation
from gridsim.validation.trial import Trial

FILE_NAME = "validation.toml"
MET, KNOWN, MISSED = "met", "known difference", "MISSED"


def validate(
    *sources: str | Path,
    set: Mapping[str, Any] | None = None,
    progress: Callable[[str, float], None] | None = None,
) -> pd.DataFrame:
    """Compare the models with published figures, as `gridsim validate` does.

    Args:
        sources: Validation files, or scenarios with a validation.toml beside them. Default: all bundled ones.
        set: Changes to the scenario of every run, by dotted key, to see whether the figures still hold.
        progress: Called with a stage and the share of the work done.

    Returns:
        A row for each figure: title, what, label, source, units, published, ours, tolerance (in the
        figure's units), fitted, status ("met", "known difference" or "MISSED"), explanation, and its file's
        shows and does_not_show.
    """
    files = [_find(source) for source in sources] or sorted(bundled("regions").glob(f"*/{FILE_NAME}"))
    validations = {file: _read(file) for file in files}
    rows: list[dict[str, Any]] = []
    for index, (file, validation) in enumerate(validations.items()):
        if progress:
            progress(validation.title, index / len(validations))
        rows += _rows(file, validation, set)
    return pd.DataFrame(rows)


def _find(source: str | Path) -> Path:
    path = Path(source)
    if (path / FILE_NAME).is_file():
        return path / FILE_NAME
    if path.is_file() and {"check", "runs"} & read_toml(path).keys():
        return path
    file = find_scenario(source).with_name(FILE_NAME)
    if not file.is_file():
        raise InputError(f"there is no {FILE_NAME} beside this scenario", "Name a validation file", source)
    return file


def _read(file: Path) -> Validation:
    values = read_toml(file)
    return faults.validate(Validation, values, [Layer(file, values)])


def _rows(file: Path, validation: Validation, changes: Mapping[str, Any] | None) -> Iterator[dict[str, Any]]:
    trials: dict[str, Trial] = {}
    for check in validation.check:
        try:
            if check.run not in validation.runs:
                raise InputError(f"there is no run '{check.run}'", suggest(check.run, validation.runs))
            if check.run not in trials:
                run, folder = validation.runs[check.run], file.absolute().parent
                scenario = Scenario.load(find_scenario(run.scenario, folder), located(run.set, folder))
                scenario = Scenario.load(scenario, changes) if changes else scenario
                previous = next(reversed(trials.values()), None)
                trials[check.run] = Trial(
                    Simulation(scenario, like=previous.simulation if previous else None)
                )
            figures = _ours(check, trials[check.run])
        except InputError as error:
            raise InputError(str(error), "", file, f"check '{check.what}'") from None
        for label, published in check.figures.items():
            ours, allowed = float(figures[label]), check.allowed(label)
            met = abs(ours - published) <= allowed
            explanation = "" if met or pd.isna(ours) else check.explanation(label)
            yield {
                "title": validation.title,
                "what": check.what,
                "label": label,
                "source": check.source,
                "units": check.units,
                "published": published,
                "ours": ours,
                "tolerance": allowed,
                "fitted": check.is_fitted(label),
                "status": MET if met else KNOWN if explanation else MISSED,
                "explanation": explanation,
                "shows": validation.shows,
                "does_not_show": validation.does_not_show,
            }


def _ours(check: Check, trial: Trial) -> dict[str, float]:
    """Our figure for each of the check's labels."""
    if check.select:
        found = trial.select(**check.select.model_dump())
    else:
        found = _measure(trial, str(check.measure), check.arguments)
    figures = {str(label): one for label, one in found.items()} if isinstance(found, Mapping) else {"": found}
    for label in check.figures:
        if label not in figures:
            cause = f"there is no figure '{label}'" if label else "there are several figures, by label"
            raise InputError(cause, suggest(label, figures) if "" not in figures else "Publish one number")
    return figures


def _measure(trial: Trial, name: str, arguments: Mapping[str, Any]) -> Any:
    measures, home = {}, f"gridsim.validation.measures.{trial.scenario.model.type}"
    if trial.scenario.model.type in REGISTRY and find_spec(home):
        found = inspect.getmembers(import_module(home), inspect.isfunction)
        measures = {key: one for key, one in found if one.__module__ == home and not key.startswith("_")}
    if name not in measures:
        raise InputError(f"this model has no measure '{name}'", suggest(name, measures))
    try:
        inspect.signature(measures[name]).bind(trial, **arguments)
    except TypeError as error:
        raise InputError(f"measure '{name}': {error}", "Correct `arguments`") from None
    return measures[name](trial, **arguments)
