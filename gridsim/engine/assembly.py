"""A scenario's parts, built and checked: its cells, forcing, model, habitat and fishing."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import partial
from typing import Any

from gridsim.compiled.kernels import FALLBACK_NOTE
from gridsim.core.domain import Domain
from gridsim.core.errors import Notes, suggest
from gridsim.core.field import Field
from gridsim.core.model import Model, Setup, StateVariable, axes_of
from gridsim.core.vocabulary import BIOMASS, CATCH, CONSUMED, RATES, Output
from gridsim.engine.input_memo import InputMemo
from gridsim.engine.limits import LARGE_GRID, check_size, check_years
from gridsim.engine.modifiers.base import Modifier
from gridsim.engine.modifiers.base_catch import BaseCatch
from gridsim.engine.modifiers.catches import GivenCatches, even_rates
from gridsim.engine.modifiers.closures import Closures
from gridsim.engine.modifiers.responses import Responses, years_back
from gridsim.engine.modifiers.rules import ControlRules
from gridsim.engine.modifiers.yearly_maps import YearlyMaps
from gridsim.fishing.effort import Effort
from gridsim.fishing.maps import FishingMaps
from gridsim.fishing.prices import Accounts
from gridsim.forcing.load import load_forcing, shifted_forcing
from gridsim.geo.build import build_domain, estimate_size
from gridsim.movement.habitat import HABITAT_FORCINGS, Habitat
from gridsim.movement.transfers import ZoneMigration
from gridsim.scenario.inheritance import inheritance_notes
from gridsim.scenario.provenance import input_stamps
from gridsim.scenario.settings import Scenario


@dataclass(frozen=True)
class Environment:
    """The cells and the forcing on them. They are slow to build, so scenarios share them where they can."""

    scenario: Scenario
    domain: Domain
    domain_notes: Notes
    forcing: Mapping[str, Field]
    forcing_notes: Notes
    """Fields may add to these while they are read."""
    at_points: Mapping[tuple[str, tuple[float, float]], Field]
    """Forcings that responses read at one point."""
    inputs: InputMemo
    stamps: Mapping[str, Any]
    """The scenario's files as they were before they were read: see `input_stamps`."""


def lead_years(scenario: Scenario) -> dict[str, int]:
    """How many years before the start of the run each forcing is read."""
    years = dict(scenario.kind.lead_years(scenario.model))
    for response in scenario.responses.values():
        if back := years_back(response, scenario.time.start):
            years[response.forcing] = max(years.get(response.forcing, 0), back)
    return years


def build_environment(scenario: Scenario, like: Environment | None = None) -> Environment:
    """The parts of `like` are taken where their settings and their files are the same."""
    check_years(scenario)
    for name, response in scenario.responses.items():
        if response.forcing not in scenario.forcing:
            cause = f"the scenario has no forcing '{response.forcing}'"
            close = get_close_matches(response.forcing, scenario.forcing, n=1, cutoff=0.8)
            remedy = f"Did you mean '{close[0]}'?" if close else f"Add a [forcing.{response.forcing}] section"
            raise scenario.error(f"responses.{name}.forcing", cause, remedy)
    stamps = input_stamps(scenario)
    if like is not None and like.scenario.region == scenario.region and _unedited("region", like, stamps):
        same_needs = _forcing_needs(like.scenario) == _forcing_needs(scenario)
        same_needs = same_needs and _unedited("forcing", like, stamps)
        if same_needs and like.scenario.forcing == scenario.forcing:
            return replace(like, stamps=stamps)
        if (
            same_needs
            and not like.at_points
            and (shifted := shifted_forcing(like.forcing, like.scenario.forcing, scenario.forcing))
        ):
            return replace(like, scenario=scenario, forcing=shifted, stamps=stamps)
        domain, domain_notes, inputs = like.domain, like.domain_notes, like.inputs
    else:
        if not scenario.region.boxes and (cells := estimate_size(scenario.region)[0]) > LARGE_GRID:
            boxes = scenario.model_copy(update={"region": scenario.region.model_copy(update={"boxes": True})})
            check_size(scenario, Assembly(boxes, build_environment(boxes)).model, cells)
        domain = build_domain(scenario.region, domain_notes := Notes())
        inputs = InputMemo(domain)
    lead, inflows = lead_years(scenario), scenario.movement.inflows
    load = partial(load_forcing, domain=domain, years=scenario.years, lead_years=lead, by_value=inflows)
    forcing = load(scenario.forcing, notes=(notes := Notes()))
    at_points = {
        (name, point): load({name: scenario.forcing[name].model_copy(update={"point": point})}, notes=notes)[
            name
        ]
        for name, point in _points(scenario)
    }
    return Environment(scenario, domain, domain_notes, forcing, notes, at_points, inputs, stamps)


def _unedited(section: str, like: Environment, stamps: Mapping[str, Any]) -> bool:
    return all(like.stamps.get(key) == stamps[key] for key in stamps if key.startswith(f"{section}."))


def _points(scenario: Scenario) -> list[tuple[str, tuple[float, float]]]:
    return sorted({(one.forcing, one.point) for one in scenario.responses.values() if one.point})


def _forcing_needs(scenario: Scenario) -> tuple[object, ...]:
    return scenario.years, lead_years(scenario), _points(scenario)


def model_setup(
    scenario: Scenario,
    domain: Domain,
    forcing: Mapping[str, Field],
    notes: Notes,
    inputs: InputMemo | None = None,
) -> Setup:
    movement, given, inputs = scenario.movement, scenario.forcing, inputs or InputMemo(domain)
    return Setup(
        settings=scenario.model,
        years=scenario.years,
        domain=domain,
        forcing=forcing,
        notes=notes,
        error=scenario.error,
        read_table=partial(inputs.table, notes=notes),
        read_map=partial(inputs.map, notes=notes),
        moves=movement.enabled,
        migrates=bool(movement.transfers or movement.presence),
        changed_forcing=frozenset(name for name, one in given.items() if one.file or one.offset or one.trend),
        rebased_forcing=frozenset(name for name, one in given.items() if one.file and one.baseline),
    )


def fishing_modifiers(scenario: Scenario, setup: Setup, model: Model, effort: Effort) -> list[Modifier]:
    fishing, even = scenario.fishing, even_rates(scenario, effort.shaped)
    modifiers: list[Modifier] = []
    if fishing.rules:
        modifiers.append(ControlRules(fishing, setup, model, effort, even))
    elif fishing.catches is not None:
        modifiers.append(GivenCatches(fishing, setup, model, even))
    if fishing.closures:
        modifiers.append(Closures(fishing, setup, model, effort))
    return modifiers


class Assembly:
    """Building one checks all the input and runs nothing."""

    def __init__(self, scenario: Scenario, environment: Environment) -> None:
        self.scenario, self.environment = scenario, environment
        self.domain, self.forcing = environment.domain, environment.forcing
        self.notes = Notes(environment.domain_notes)
        self.notes.update(Notes(inheritance_notes(scenario.layers)))
        self.notes.update(environment.forcing_notes)
        if FALLBACK_NOTE:
            self.notes.add(FALLBACK_NOTE)
        setup = model_setup(scenario, self.domain, self.forcing, self.notes, environment.inputs)
        self.model: Model = scenario.kind(setup)
        model = self.model
        self._check_declarations()
        self.axes = axes_of(model)
        check_size(scenario, model, self.domain.size)
        fields = {
            name: environment.at_points[one.forcing, one.point] if one.point else self.forcing[one.forcing]
            for name, one in scenario.responses.items()
        }
        self.responses = responses = Responses(scenario, fields, model)
        on_habitat = partial(responses.on, "habitat") if RATES["habitat"] in responses.rates else None
        self.habitat = Habitat(
            scenario, setup, model.layers, model.layer_ages, on_habitat, responses.steady_habitat
        )
        model.set_habitat(self.habitat)
        self.migration = ZoneMigration(scenario.movement, setup, model.layers, model.steps_per_year)
        self.effort = Effort(scenario.fishing, setup, model)
        self.modifiers: list[Modifier] = [responses] if responses.rates else []
        """In the order in which they act."""
        if self.habitat.yearly:
            self.modifiers.insert(0, YearlyMaps(self.habitat, model))
        self.modifiers += fishing_modifiers(scenario, setup, model, self.effort)
        self.base_catch = BaseCatch(scenario.fishing, model, self.effort)
        if scenario.fishing.rescale_catchability:
            self.modifiers.append(self.base_catch)
        self.accounts = Accounts(self.effort.prices, model) if self.effort.prices else None
        shaped = self.effort.shaped or any(one.shapes_fishing for one in self.modifiers)
        self.fishing_maps = FishingMaps(
            scenario, shaped, [one.name for one in model.outputs], self.effort.fishable
        )
        self.own_outputs = (
            *self.fishing_maps.outputs,
            *(self.accounts.outputs if self.accounts else ()),
            *(own for one in self.modifiers for own in one.outputs),
        )
        """The outputs that the engine fills."""
        self.outputs = self._stored_outputs()
        """The outputs that each record holds."""
        self.records_per_year = 12 if scenario.output.interval == "month" else 1
        if self.records_per_year > model.steps_per_year == 1:
            self.notes.add("This model steps by whole years, so the months of a year hold the same values.")
        self._note_idle_forcing(setup.changed_forcing)

    def _note_idle_forcing(self, changed: frozenset[str]) -> None:
        model, responses = self.model, self.responses.all
        felt = {*model.forcings, *(HABITAT_FORCINGS if self.scenario.movement.table else ())}
        felt |= self.scenario.movement.inflows
        for name in sorted(changed - felt - {one.settings.forcing for one in responses}):
            close = get_close_matches(name, felt, n=1)
            self.notes.warn(
                f"This model does not respond to {name}; it is only stored with the result. "
                + (f"Did you mean {close[0]}?" if close else "A [responses.NAME] section would let it act.")
            )
        for one in responses:
            moving = self.domain.grid and self.model.setup.moves and self.habitat.dispersal[one.layers].any()
            idle = one.settings.acts_on == "habitat" and "habitat" not in model.processes and not moving
            if idle and one.settings.forcing in changed:
                self.notes.add(
                    f"The response '{one.name}' moves no fish: that takes a grid, and a dispersal in the "
                    "movement table."
                )

    def _check_declarations(self) -> None:
        """Tell the author of a model what its class lacks."""
        model, name = self.model, type(self.model).__name__
        if "group" not in getattr(model, "axes", {}):
            remedy = 'Set self.axes = {"group": [...]} in its constructor'
            raise self.scenario.error("model.type", f"{name} names no groups", remedy)
        declared: list[StateVariable | Output] = [*model.state_variables, *model.outputs]
        for one in declared:
            for dim in set(one.dims) - axes_of(model).keys():
                cause = f"{name} gives {one.name} the dim '{dim}', which is not in its axes"
                raise self.scenario.error("model.type", cause, "Add its labels to self.axes")
        if (lead := self.scenario.output.lead_group) and lead.lower() not in model.groups:
            self.notes.add(
                f"output.lead_group is '{lead}', which is not a group. {suggest(lead, model.groups)}"
            )

    def _stored_outputs(self) -> tuple[Output, ...]:
        declared = {output.name: output for output in (BIOMASS, CATCH, *self.model.outputs)}
        chosen = self.scenario.output.variables
        offered = dict.fromkeys((*self.fishing_maps.offered, *self.own_outputs))
        for name in chosen or ():
            if name not in (known := [*declared, *(one.name for one in offered)]):
                cause = f"this model has no output '{name}'"
                raise self.scenario.error("output.variables", cause, suggest(name, known))
        names = set(declared) if chosen is None else {BIOMASS.name, CATCH.name, CONSUMED.name, *chosen}
        names |= {output.weight for output in declared.values() if output.name in names and output.weight}
        return (*(output for name, output in declared.items() if name in names), *self.own_outputs)
