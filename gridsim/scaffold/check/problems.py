"""`gridsim.check`: find every problem in a scenario, and show its size and its grid, without running it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from gridsim.core.bundled import bundled
from gridsim.core.domain import Domain
from gridsim.core.errors import InputError, Notes
from gridsim.core.names import counted
from gridsim.core.registry import REGISTRY, model_class
from gridsim.core.settings import RESET, TableFile
from gridsim.core.table_spec import ZONE
from gridsim.engine.assembly import fishing_modifiers, lead_years, model_setup
from gridsim.engine.limits import LARGE_GRID, check_years, disk_needed, memory_needed
from gridsim.engine.simulation import Simulation
from gridsim.fishing.effort import Effort
from gridsim.forcing.load import load_forcing
from gridsim.geo.build import build_domain
from gridsim.geo.size import grid_size, refuse_absurd_grid
from gridsim.geo.zones import sea_zones
from gridsim.io.tables import RowError, read_table
from gridsim.movement.transfers import ZoneMigration
from gridsim.results.output_areas import output_sets
from gridsim.scaffold.check.picture import draw_grid, refuse_to_replace
from gridsim.scaffold.init.tables import table_specs
from gridsim.scenario.files import find_scenario
from gridsim.scenario.forcing import ForcingSettings
from gridsim.scenario.inheritance import merge
from gridsim.scenario.options import option_changes
from gridsim.scenario.provenance import parameter_marks
from gridsim.scenario.region import RegionSettings
from gridsim.scenario.settings import Scenario, ScenarioLike, scenario_layers


@dataclass
class Findings:
    """What a check found. The parts that a problem kept from being worked out are empty."""

    problems: list[InputError] = field(default_factory=list)
    """Empty if the scenario is ready to run."""
    notes: list[str] = field(default_factory=list)
    size: dict[str, str] = field(default_factory=dict)
    """The size of the run, in words, by subject."""
    zones: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Each `zone` with its `area` (km²) and mean `depth` (m)."""
    picture: Path | None = None


def check(
    scenario: ScenarioLike,
    out: str | Path | None = None,
    *,
    resolution: float | None = None,
    boxes: bool = False,
    set: Mapping[str, Any] | None = None,
    overwrite: bool = False,
) -> Findings:
    """Read all of a scenario's input, as `gridsim check` does. Problems are returned, not raised.

    Args:
        scenario: A TOML file, a folder holding scenario.toml, a bundled name, a dict or a `Scenario`.
        out: A PNG, SVG or PDF file for the picture of the grid.
        resolution: Side of a grid cell, km.
        boxes: Take each zone as one box.
        set: Values by scenario key.
        overwrite: Let the picture replace a file that an earlier check did not draw.
    """
    source = find_scenario(scenario) if isinstance(scenario, str | Path) else scenario
    if out is not None:
        refuse_to_replace(Path(out), overwrite=overwrite)
    survey = _Survey()
    changes = survey.changes(resolution, boxes, set)
    settings = survey.settings(source, changes)
    simulation = survey.simulation(settings) if settings else None
    if simulation is None:
        survey.piece_by_piece(source, changes, settings)
    findings = Findings(list(survey.problems.values()), list(survey.notes))
    if (domain := survey.domain) is not None:
        findings.size = _size(domain, simulation)
        findings.zones = pd.DataFrame({
            "zone": domain.zones,
            "area": domain.zone_area,
            "depth": domain.zone_totals(domain.depth) / domain.zone_area,
        })  # fmt: skip
        if out is not None:
            title = settings.title or settings.name if settings else getattr(source, "name", "Grid")
            draw_grid(domain, title, findings.size, Path(out))
            findings.picture = Path(out)
    return findings


class _Survey:
    """Reads as much of a scenario as can be read, and keeps each distinct problem."""

    def __init__(self) -> None:
        self.problems: dict[str, InputError] = {}
        self.notes = Notes()
        self.domain: Domain | None = None
        self._set_aside: list[str] = []

    @contextmanager
    def _collecting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            for problem in getattr(error, "errors", [error]):
                if not self._follows_from_earlier(problem):
                    self.problems.setdefault(str(problem), problem)

    def _follows_from_earlier(self, problem: InputError) -> bool:
        """Whether it is about a key that was set aside, or the section that holds or is such a key."""
        return problem.key is not None and any(
            f"{key}.".startswith(f"{problem.key}.") or problem.key.startswith(f"{key}.")
            for key in self._set_aside
        )

    def changes(self, resolution: float | None, boxes: bool, set: Mapping[str, Any] | None) -> dict[str, Any]:
        with self._collecting():
            return option_changes(resolution, boxes, set=set)
        return dict(set or {})

    def settings(self, source: ScenarioLike, changes: dict[str, Any]) -> Scenario | None:
        """The scenario; if some keys are at fault, the scenario without them, should that make sense."""
        with self._collecting():
            return Scenario.load(source, changes)
        self._set_aside = [problem.key for problem in self.problems.values() if problem.key]
        with suppress(InputError):
            return Scenario.load(source, changes | dict.fromkeys(self._set_aside, RESET))
        return None

    def simulation(self, scenario: Scenario) -> Simulation | None:
        with self._collecting():
            parameter_marks(scenario)
        with self._collecting():
            simulation = Simulation(scenario)
            self.domain, self.notes = simulation.domain, simulation.notes
            output_sets(scenario, simulation.domain, simulation.notes)
            return simulation
        return None

    def piece_by_piece(
        self, source: ScenarioLike, changes: dict[str, Any], scenario: Scenario | None
    ) -> None:
        """Try each part alone, since building a simulation stops at the first part that is at fault."""
        try:
            layers = scenario.layers if scenario else scenario_layers(source, changes)
        except InputError:
            return
        values: dict[str, Any] = reduce(merge, (layer.values for layer in layers), {})
        zones: tuple[str, ...] = ()
        with self._collecting(), suppress(ValidationError):
            written = _known_keys(values.get("region"), RegionSettings.model_fields)
            region = RegionSettings.model_validate(written | {"nominal_areas": None})
            by_zone, _ = sea_zones(region, self.notes)
            zones, outlines = tuple(by_zone), list(by_zone.values())
            # A larger grid may be the very problem.
            if region.boxes or grid_size(outlines, region.resolution)[0] <= LARGE_GRID:
                self.domain = build_domain(region, self.notes)
            elif not any(one.key == "region.resolution" for one in self.problems.values()):
                refuse_absurd_grid(outlines, region.resolution)
        self._tables(values, zones)
        if scenario is not None:
            with self._collecting():
                check_years(scenario)
                if self.domain is not None:
                    self._parts(scenario, self.domain)

    def _tables(self, values: dict[str, Any], zones: tuple[str, ...]) -> None:
        kind = _value(values, "model.type")
        model = model_class(kind) if isinstance(kind, str) and kind in REGISTRY else None
        for key, spec in table_specs(model).items():
            with self._collecting(), suppress(ValidationError):
                if (source := _value(values, key)) is None:
                    continue
                try:
                    table = read_table(TableFile.model_validate(source), spec, self.notes)
                except InputError as error:
                    # A model may read a table with free columns under looser headings than it declares.
                    if spec.others and not isinstance(getattr(error, "errors", [error])[0], RowError):
                        continue
                    raise
                if zones and ZONE in spec.keys:
                    table.positions(ZONE.name, zones)

    def _parts(self, scenario: Scenario, domain: Domain) -> None:
        wanted, forcing = scenario.forcing, None
        with self._collecting():
            lead, inflows = lead_years(scenario), scenario.movement.inflows
            forcing = load_forcing(wanted, domain, scenario.years, lead, self.notes, inflows)
        if forcing is None:  # normal conditions let the model be checked all the same
            normal = {name: ForcingSettings() for name in wanted if bundled("forcing", f"{name}.nc").exists()}
            forcing = load_forcing(normal, domain, scenario.years, {}, Notes())
        with self._collecting():
            setup = model_setup(scenario, domain, forcing, self.notes)
            model = scenario.kind(setup)
            with self._collecting():
                ZoneMigration(scenario.movement, setup, model.layers, model.steps_per_year)
            fishing_modifiers(scenario, setup, model, Effort(scenario.fishing, setup, model))


def _value(values: Any, key: str) -> Any:
    for part in key.split("."):
        values = values.get(part) if isinstance(values, dict) else None
    return values


def _known_keys(section: Any, known: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in section.items() if key in known} if isinstance(section, dict) else {}


def _size(domain: Domain, simulation: Simulation | None) -> dict[str, str]:
    area = domain.area.sum()
    size = {"region": f"{counted(len(domain.zones), 'zone')}, {area:,.{0 if area >= 100 else 2}f} km²"}
    if (grid := domain.grid) is None:
        size["cells"] = counted(domain.size, "box")
    else:
        frame = f"in a raster of {grid.shape[1]:,} × {grid.shape[0]:,}"
        size["cells"] = f"{counted(domain.size, 'wet cell')} of {grid.resolution:g} km, {frame}"
    size["depth"] = f"{domain.depth.min():,.0f} to {domain.depth.max():,.0f} m"
    if simulation is not None:
        model, time = simulation.model, simulation.scenario.time
        size["model"] = f"{simulation.scenario.model.type}, {counted(len(model.groups), 'group')}"
        spin_up = f", after {counted(time.spin_up, 'year')} of spin-up" if time.spin_up else ""
        steps = counted((time.years + time.spin_up) * model.steps_per_year, "step")
        size["time"] = f"{time.start} to {time.start + time.years - 1}{spin_up}; {steps}"
        size["forcing"] = ", ".join(simulation.forcing) or "none"
        records = time.years * simulation.records_per_year
        size["memory"] = f"about {memory_needed(model, domain.size) / 1e9:,.1f} GB"
        disk = disk_needed(model, simulation.outputs, domain.size, records)
        size["disk"] = f"up to {max(disk / 1e6, 1):,.0f} MB while it runs, besides pictures"
    return size
