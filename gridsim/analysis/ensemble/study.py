"""A whole ensemble: from its file to its folder."""

from __future__ import annotations

import shutil
import warnings
from collections.abc import Callable, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from gridsim.analysis.ensemble.plan import Plan, files_read, make_plan
from gridsim.analysis.ensemble.result import Ensemble
from gridsim.analysis.ensemble.running import MemberFailedError, Running
from gridsim.analysis.ensemble.store import Store, with_earlier_members
from gridsim.analysis.members import Workers
from gridsim.core.errors import GridsimError
from gridsim.engine.limits import check_disk, disk_needed
from gridsim.io.folder import output_folder
from gridsim.results.ensemble import DATASET
from gridsim.runs.runner import Progress
from gridsim.scenario.provenance import input_files


def ensemble(
    file: str | Path | Mapping[str, Any],
    out: str | Path,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    maps: bool = True,
    overwrite: bool = False,
    progress: Progress = lambda stage, done: None,
    on_failure: Callable[[str], None] = warnings.warn,
) -> Ensemble:
    """Run the members that `out` lacks, and summarise them all, as `gridsim ensemble` does.

    A member that fails is left out, and is listed in the result's `failed`.

    Args:
        file: An ensemble file, a bundled name, or a dict of the same keys.
        out: The ensemble's folder.
        scheduler: The address of a dask.distributed scheduler. Default: this computer's cores.
        workers: How many local processes to use; 1 runs the members in this one. Default: one for each core.
        maps: Whether to draw the pictures.
        overwrite: Drop the finished members in `out` that the file no longer describes.
        progress: Called with the stage and the share of the work done.
        on_failure: Called with a message as soon as a member fails. Default: a warning.
    """
    _require_extra()
    where = Workers(scheduler, workers)
    from gridsim.analysis.ensemble.write import ADVICE_FILES, FILES, write_ensemble

    plan, path = make_plan(file), Path(out).expanduser()
    with output_folder(path, DATASET, overwrite=overwrite, inputs=_inputs(plan)) as folder:
        plan = with_earlier_members(plan, path)
        store = Store(path, plan)
        folder.refuse_to_replace(continuing=folder.complete)
        folder.refuse_to_remove(store.others())
        if not overwrite:
            store.refuse_to_drop(path / DATASET)
        folder.refuse_foreign_files(
            [*FILES, "report.html", *(ADVICE_FILES if plan.settings.gives_advice else [])]
        )
        missing = store.missing()
        check_disk(_disk_needed(plan, len(missing)), shutil.disk_usage(path).free, path)
        running = Running(plan, store, missing, progress, on_failure)
        try:
            with running.on(where):
                try:
                    folder.clear_staging()
                    tables = write_ensemble(folder.staging, plan, store, running, maps, progress)
                except MemberFailedError:  # the files were laid out for all the members
                    folder.clear_staging()
                    running.wait_for_all()
                    _require_a_result(plan, running.failures)
                    tables = write_ensemble(folder.staging, plan, store, running, maps, progress)
        finally:
            store.clear_scraps()
        folder.publish()
        for other in store.others():
            other.unlink(missing_ok=True)
    ids = {member.id for member in missing}
    ran = sum(member.id in ids for member in plan.members)
    return Ensemble(
        plan.title, path.absolute(), ran, notes=list(plan.notes), warnings=plan.notes.warnings, **tables
    )


def _require_extra() -> None:
    if absent := [name for name in ("dask", "distributed", "SALib") if find_spec(name) is None]:
        raise GridsimError(
            f"Ensembles need packages that are not installed: {', '.join(absent)}. "
            "In the folder that holds gridsim's pyproject.toml, run: pip install '.[ensemble]'"
        )


def _require_a_result(plan: Plan, failures: Mapping[str, str]) -> None:
    if all(member.id in failures for member in plan.members):
        first = plan.members[0]
        raise GridsimError(f"No member finished. The first was {first}: {failures[first.id]}")


def _inputs(plan: Plan) -> list[object]:
    areas = plan.settings.areas
    polygons = plan.file.parent / areas if isinstance(areas, str | Path) else None
    return [plan.file, polygons, *input_files(plan.sample.scenario), *files_read(plan.members)]


def _disk_needed(plan: Plan, missing: int) -> float:
    """The members that are still to run, and the stack of them all."""
    sample = plan.sample
    records = len(sample.scenario.years) * sample.records_per_year
    each = disk_needed(sample.model, sample.outputs, sample.domain.size, records) / 2
    return each * (missing + len(plan.members))
