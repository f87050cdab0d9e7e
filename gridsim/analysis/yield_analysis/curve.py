"""`gridsim.yield_analysis`: yield against fishing intensity, for any model."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridsim.analysis.yield_analysis.sweep import Sweep, YieldAnalysis
from gridsim.core.errors import Notes
from gridsim.core.per_recruit import PerRecruit, StockRecruit
from gridsim.io.export import write_csv
from gridsim.io.folder import staged
from gridsim.scenario.options import with_options
from gridsim.scenario.provenance import input_files
from gridsim.scenario.settings import ScenarioLike

MORTALITY_CURVES = (0.5, 0.75, 1, 1.25)
"""The values of M for which per-recruit curves are given, relative to the scenario's."""

GRAMS_PER_TONNE = 1e6


def yield_analysis(
    scenario: ScenarioLike,
    out: str | Path | None = None,
    *,
    resolution: float | None = None,
    boxes: bool = False,
    years: int | None = None,
    set: Mapping[str, Any] | None = None,
    group: str | None = None,
    multipliers: Sequence[float] | None = None,
    overwrite: bool = False,
    progress: Callable[[str, float], None] = lambda stage, done: None,
) -> YieldAnalysis:
    """Run a scenario at a range of fishing intensities, as `gridsim yield` does.

    Args:
        scenario: A TOML file, a folder holding scenario.toml, a bundled name, a dict, or a `Scenario`.
        out: A folder for the tables and plots. Without it nothing is written.
        resolution: Side of a grid cell, km.
        boxes: Run each zone as one box.
        years: Length of each run. The yield is the mean of its last quarter. By default the
            runs of a surplus-production or assessed stock go on until it is steady.
        set: Values by scenario key, such as `{"model.natural_mortality": 0.28}`.
        group: Count this group's yield alone. Effort still changes for all.
        multipliers: The values of `fishing.multiplier` to run. By default the peak is searched for.
        overwrite: Replace an earlier result in `out`.
        progress: Called with a stage and the share of the work done.
    """
    settings = with_options(scenario, resolution=resolution, boxes=boxes, years=years, set=set)
    path, inputs = None if out is None else Path(out).expanduser(), input_files(settings)
    with staged(path, "yield.csv", overwrite=overwrite, inputs=inputs) if path else nullcontext() as folder:
        sweep = Sweep(settings, group, progress, extend=years is None)
        sweep.run(multipliers)
        analysis = _analyse(sweep)
        if folder:
            progress("Writing the results", 0.95)
            _write(analysis, folder)
    return analysis


def _analyse(sweep: Sweep) -> YieldAnalysis:
    runs, model = sweep.table(), sweep.model
    counted = runs[runs["group"].isin(sweep.fished)].groupby("fishing_mortality", as_index=False)
    totals = counted[["yield", "biomass", "spawning_biomass"]].sum(min_count=1)
    unfished = sweep.unfished.spawners[np.isin(model.groups, sweep.fished)].sum()
    totals["depletion"] = totals["spawning_biomass"].fillna(totals["biomass"]) / unfished
    natural = model.natural_mortality if isinstance(model, PerRecruit) else None
    peaks = [_peak("runs", natural, totals)]
    per_recruit = surface = None
    if isinstance(model, PerRecruit):
        highest, own = totals["fishing_mortality"].max(), model.natural_mortality
        per_recruit = _equilibria(model, highest, 200, np.multiply(MORTALITY_CURVES, own))
        surface = _equilibria(model, highest, 200, np.linspace(0.5, 1.5, 21) * own)
        surface = surface[["fishing_mortality", "natural_mortality", "yield"]]
        fine = _equilibria(model, highest, 1000, np.multiply(MORTALITY_CURVES, own))
        peaks += [_peak("equilibrium", one, rows) for one, rows in fine.groupby("natural_mortality")]
        if isinstance(model, StockRecruit):
            _note_renewal(model, highest, sweep.notes)
    scenario, curve = sweep.scenario, totals[["fishing_mortality", "yield"]].copy()
    return YieldAnalysis(
        scenario.title or scenario.name, curve, runs, pd.DataFrame(peaks), per_recruit, surface,
        sweep.unit * scenario.fishing.multiplier, natural, tuple(sweep.notes), tuple(sweep.notes.warnings),
    )  # fmt: skip


def _equilibria(model: PerRecruit, highest: float, steps: int, mortalities: np.ndarray) -> pd.DataFrame:
    fishing = np.unique(np.linspace(0, highest, steps + 1).round(10))
    tables = []
    for natural in np.unique(mortalities.round(10)):
        each = model.per_recruit(fishing, np.array(natural))
        ratio = each["spawning_biomass"] / (each["spawning_biomass"][0] or np.nan)
        relative = model.relative_recruits(ratio) if isinstance(model, StockRecruit) else 1.0
        recruits = model.mean_recruits(np.array(natural)) * relative
        columns = {"fishing_mortality": fishing, "natural_mortality": natural}
        columns |= {f"{name}_per_recruit": tonnes * GRAMS_PER_TONNE for name, tonnes in each.items()}
        columns |= {name: each[name] * recruits for name in ("yield", "spawning_biomass")}
        tables.append(pd.DataFrame(columns | {"depletion": ratio * relative}))
    return pd.concat(tables, ignore_index=True)


def _peak(method: str, natural_mortality: float | None, curve: pd.DataFrame) -> dict[str, Any]:
    best = int(curve["yield"].to_numpy().argmax())
    row = curve.iloc[best]
    return {
        "method": method,
        "natural_mortality": np.nan if natural_mortality is None else natural_mortality,
        "fishing_mortality": row["fishing_mortality"],
        "yield": row["yield"],
        "at_limit": best in (0, len(curve) - 1),
    } | {name: row.get(name, np.nan) for name in ("biomass", "spawning_biomass", "depletion")}


def _note_renewal(model: StockRecruit, highest: float, notes: Notes) -> None:
    if model.relative_recruits(np.array(1e-6)) == 1:
        notes.warn(
            "Recruitment does not fall with the spawners here, so this is the highest yield per recruit, "
            "not a true MSY. Give the stock–recruit curve a steepness below 1."
        )
    curve = _equilibria(model, highest, 5000, np.array([model.natural_mortality]))
    if len(gone := curve.query("depletion == 0")):
        crash = gone["fishing_mortality"].iloc[0]
        notes.add(f"Fished evenly, the stock cannot replace itself above F = {crash:.3g}, its crash F.")


def _write(analysis: YieldAnalysis, folder: Path) -> None:
    from gridsim.analysis.yield_analysis.plots import draw

    write_csv(analysis.curve, folder / "yield.csv")
    for name in ("by_group", "msy", "per_recruit", "surface"):
        if (table := getattr(analysis, name)) is not None:
            write_csv(table, folder / f"{name}.csv")
    (folder / "notes.txt").write_text("".join(f"{note}\n" for note in analysis.notes), encoding="utf-8")
    draw(analysis, folder)
