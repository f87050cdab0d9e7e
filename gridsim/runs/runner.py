"""A whole run: from a scenario to its run folder, with checkpoints on the way."""

import re
import shutil
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from gridsim import __version__
from gridsim.core.errors import InputError, Notes, SimulationError
from gridsim.engine.checkpoint import Checkpoint, Journal
from gridsim.engine.limits import check_disk, disk_needed
from gridsim.engine.simulation import Simulation, finished_records
from gridsim.io.folder import RUN, WORK, output_folder
from gridsim.results.output_areas import output_sets, summary_files
from gridsim.runs.identity import Identity, as_it_was, differences, identity_of, stored_identity
from gridsim.runs.result import Result, open_run
from gridsim.runs.write import preparing_outlines, write_run
from gridsim.scenario.provenance import how_to_repeat, input_checksums, input_files, parameter_marks
from gridsim.scenario.settings import Scenario

Progress = Callable[[str, float], None]

CHECKPOINT_SHARE = 0.03
"""A checkpoint is written at the end of a year, as often as takes this share of the running time."""


def default_folder(scenario: Scenario) -> Path:
    return Path("runs") / (re.sub(r"[^\w-]+", "-", scenario.name).strip("-") or "run")


def can_resume(path: Path) -> bool:
    return Journal(path / WORK).interrupted


def run_scenario(
    source: Scenario | Simulation,
    path: Path,
    *,
    maps: bool = True,
    resume: bool = False,
    overwrite: bool = False,
    progress: Progress = lambda stage, done: None,
) -> Result:
    """Run a scenario into a folder. With `resume`, go on from the folder's checkpoint if it has one."""
    scenario = source.scenario if isinstance(source, Simulation) else source
    with output_folder(path, RUN, overwrite=overwrite, inputs=input_files(scenario)) as folder:
        journal = Journal(folder.work)
        if journal.interrupted and not (resume or overwrite):
            remedy = "Add --resume to continue it, or --overwrite to start again"
            raise InputError("this folder holds an interrupted run", remedy, path)
        if resume and folder.complete and not (journal.interrupted or overwrite):
            return _finished_already(path, scenario)
        folder.refuse_to_replace(continuing=resume)
        folder.refuse_foreign_files(
            ["scenario.toml", "summary.csv", "areas.gpkg", "report.html", "map.qgs", "map.gpkg"]
        )

        checkpoint = journal.restore() if resume and journal.interrupted else None
        if checkpoint is not None:
            scenario = _interrupted_scenario(scenario, checkpoint, path)
        checksums, marks = input_checksums(scenario), parameter_marks(scenario)
        simulation = source if isinstance(source, Simulation) else Simulation(scenario)
        if repeat := how_to_repeat(scenario):
            simulation.notes.add(repeat)
        sets = output_sets(scenario, simulation.domain, simulation.notes)
        folder.refuse_foreign_files(summary_files(sets))
        folder.clear_staging()
        if checkpoint is None:
            journal.discard()
            records = len(scenario.years) * simulation.records_per_year
            needed = disk_needed(simulation.model, simulation.outputs, simulation.domain.size, records)
            check_disk(needed, shutil.disk_usage(path).free, path)
        else:  # an earlier release may have had fewer outputs
            simulation.keep_outputs(next(journal.records()).values)
        try:
            with preparing_outlines(simulation.domain, sets):
                if simulation is source:
                    for record in finished_records(simulation):
                        journal.append(record)
                else:
                    _simulate(simulation, journal, checkpoint, identity_of(scenario, checksums), progress)
        except SimulationError:
            journal.discard()
            raise
        progress("Writing the results", 0.8)
        journal.verify()
        write_run(folder.staging, simulation, journal, checksums=checksums, marks=marks, sets=sets, maps=maps)
        folder.publish()
    return open_run(path)


def _simulate(
    simulation: Simulation, journal: Journal, saved: Checkpoint | None, identity: Identity, progress: Progress
) -> None:
    years = simulation.scenario.years
    if saved is None:
        progress("Starting the model", 0.05)
        saved = Checkpoint(years.start, simulation.start(), Notes(), identity)
    simulation.notes.update(saved.notes)
    due = 0.0
    for year in range(saved.year, years.stop):
        progress("Simulating", 0.1 + 0.7 * (year - years.start) / len(years))
        for record in simulation.run_year(saved.state, year):
            journal.append(record)
        if (now := time.monotonic()) >= due or year == years[-1]:
            journal.save(replace(saved, year=year + 1, notes=simulation.notes))
            due = now + (time.monotonic() - now) / CHECKPOINT_SHARE


def _interrupted_scenario(scenario: Scenario, saved: Checkpoint, path: Path) -> Scenario:
    """The scenario with which a checkpoint goes on. Raises if the user's input has changed."""
    if saved.release != __version__:
        saved.notes.add(f"gridsim {saved.release} began this run, and its bundled settings were kept.")
        scenario = as_it_was(scenario, saved.identity)
    if changed := differences(saved.identity, identity_of(scenario, input_checksums(scenario))):
        remedy = "Resume it with the input that it had, or start again with --overwrite in place of --resume"
        raise InputError(f"the interrupted run had other input: {', '.join(changed)}", remedy, path)
    return scenario


def _finished_already(path: Path, scenario: Scenario) -> Result:
    result = open_run(path)
    before = stored_identity(result.settings, result.inputs)
    if differences(before, identity_of(scenario, input_checksums(scenario))):
        remedy = "Add --overwrite to replace it, or choose another --out"
        raise InputError("this folder holds a finished run of other input", remedy, path)
    return result
