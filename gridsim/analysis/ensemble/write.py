"""Fill an ensemble's folder from its finished members."""

import tempfile
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from importlib import import_module
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from gridsim.analysis.ensemble.dataset import Stack
from gridsim.analysis.ensemble.doubts import warn_of_doubts
from gridsim.analysis.ensemble.plan import Plan
from gridsim.analysis.ensemble.quantiles import quantile_name
from gridsim.analysis.ensemble.report import write_report
from gridsim.analysis.ensemble.risk import for_reading, risk_table
from gridsim.analysis.ensemble.running import Running
from gridsim.analysis.ensemble.sensitivity import rank
from gridsim.analysis.ensemble.statistics import Statistics
from gridsim.analysis.ensemble.store import Store
from gridsim.core.vocabulary import BIOMASS
from gridsim.io.export import write_csv
from gridsim.results.ensemble import DATASET, MEMBERS
from gridsim.results.layers import write_geotiff

FILES = [DATASET, "members.csv", "summary.csv", "bands.csv", "sensitivity.csv"]
ADVICE_FILES = ["risk.csv", "risk-table.csv"]


def write_ensemble(
    folder: Path,
    plan: Plan,
    store: Store,
    running: Running,
    maps: bool,
    progress: Callable[[str, float], None],
) -> dict[str, pd.DataFrame]:
    """Write into an empty folder as the members finish, and return the tables of an `Ensemble`."""
    failures = running.failures
    results = [(member, store.result(member)) for member in plan.members if member.id not in failures]
    if failed := len(plan.members) - len(results):
        plan.notes.add(
            f"{failed} of {len(plan.members)} members failed and are left out, which may bias the quantiles."
        )
    running.wait_for(results[0][0])
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        found = Statistics(plan, results[0][1], Path(scratch))
        with closing(Stack(folder / DATASET, plan, [member for member, _ in results])) as stack:
            with ThreadPoolExecutor(1) as helper:
                if running.elsewhere:
                    helper.submit(_load_libraries, plan, maps)
                found.gather(results, stack, folder / "summary.csv", running.wait_for)
            progress("Writing the results", 0.9)
            tables = _write_tables(folder, found, failures)
            stack.finish()
        if plan.sample.domain.grid:
            _write_layers(folder / "layers", found)
        if maps:
            progress("Drawing", 0.95)
        pictures = _write_pictures(folder / "maps", found, tables) if maps else []
    write_report(folder / "report.html", plan, results[0][1], tables, pictures)
    return tables


def _load_libraries(plan: Plan, maps: bool) -> None:
    """Those that are needed after the last member, when the other cores are idle."""
    ranking = ["SALib.analyze.rbd_fast"] if plan.design.drawn else []
    for name in ["rasterio", *ranking, *([f"{__package__}.option_pictures"] if maps else [])]:
        import_module(name)


def _write_pictures(folder: Path, found: Statistics, tables: Mapping[str, pd.DataFrame]) -> list[Path]:
    """Returns those for the report."""
    from gridsim.analysis.ensemble.option_pictures import option_pictures
    from gridsim.analysis.ensemble.pictures import spread_pictures
    from gridsim.plot.figures import save_figure

    options = option_pictures(found, tables["bands"]) if found.plan.settings.gives_advice else ()
    files = []
    for name, page in chain(options, spread_pictures(found, tables["bands"], tables["sensitivity"])):
        files.append(folder / f"{name}.png")
        save_figure(page, files[-1])
    return [file for file in files if file.parent == folder] + [
        file for file in files if file.parent != folder
    ][:1]


def _write_tables(folder: Path, found: Statistics, failures: Mapping[str, str]) -> dict[str, pd.DataFrame]:
    plan, responses = found.plan, found.responses()
    warn_of_doubts(found)
    tables = {
        "members": _member_table(plan, failures, found.warnings),
        "bands": found.bands(),
        "sensitivity": rank(plan.design, responses, plan.notes),
    }
    if plan.settings.gives_advice:
        tables["risk"] = risk_table(found)
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    if not plan.settings.gives_advice:
        return tables | {"overview": _overview(plan, responses, tables["sensitivity"])}
    overview = for_reading(tables["risk"])
    write_csv(overview, folder / "risk-table.csv")
    return tables | {"overview": overview}


def _overview(plan: Plan, responses: pd.DataFrame, ranking: pd.DataFrame) -> pd.DataFrame:
    quantiles = responses[BIOMASS.name].quantile(list(plan.settings.quantiles)).T
    table = quantiles.rename(columns=lambda share: f"{100 * share:g}% (t)")
    first = ranking[(ranking["variable"] == BIOMASS.name) & (ranking["rank"] == 1)]
    if len(first):
        table["most sensitive to"] = first.set_index("group")["parameter"].reindex(table.index, fill_value="")
    return table.rename_axis(f"biomass, {plan.period}").reset_index()


def _member_table(plan: Plan, failures: Mapping[str, str], warnings: Mapping[int, list[str]]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "member": member.number,
            **member.point.parameters,
            "status": "failed" if member.id in failures else "finished",
            "error": failures.get(member.id, ""),
            "scenario": f"{MEMBERS}/{member.id}.toml",
            "result": "" if member.id in failures else f"{MEMBERS}/{member.id}.nc",
            "warnings": " ".join(warnings.get(member.number, ())),
        }
        for member in plan.members
    )


def _write_layers(folder: Path, found: Statistics) -> None:
    folder.mkdir()
    plan = found.plan
    domain, shares = plan.sample.domain, plan.settings.quantiles
    alternatives = sorted(found.numbers)
    names = [
        ", ".join(filter(None, [found.name_of(alternative), group, quantile_name(share)]))
        for alternative in alternatives
        for group in plan.sample.model.groups
        for share in shares
    ]
    for output in found.mapped:
        values = np.array([found.quantile_maps(output, alternative) for alternative in alternatives])
        bands = values.swapaxes(1, 2).reshape(-1, domain.size)
        tags = {"description": f"{output.description}: quantiles over the members", "year": str(plan.period)}
        write_geotiff(folder / f"{output.name}-quantiles.tif", domain, names, bands, output.units, **tags)
