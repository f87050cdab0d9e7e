"""A design's members as checked scenarios, before any of them runs."""

import hashlib
import inspect
import json
import marshal
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

import gridsim
from gridsim.analysis.compare.means import default_period
from gridsim.analysis.ensemble.design import MOST_MEMBERS, Design, Point, make_design
from gridsim.analysis.ensemble.limits import check_limits
from gridsim.analysis.ensemble.member import Checksums, layout_of
from gridsim.analysis.ensemble.settings import EnsembleSettings, dotted, read_settings
from gridsim.core.bundled import bundled_area_sets
from gridsim.core.errors import InputError, InputErrors, Notes
from gridsim.core.settings import resolve
from gridsim.core.vocabulary import SPAWNING_BIOMASS
from gridsim.engine.simulation import Simulation
from gridsim.io.export import flattened
from gridsim.results.areas import AreaSet, area_set
from gridsim.results.ensemble import OPTION
from gridsim.results.selection import Period
from gridsim.runs.identity import stored_identity, values_of
from gridsim.scenario.files import find_scenario
from gridsim.scenario.inheritance import located
from gridsim.scenario.provenance import input_checksums, objects_of
from gridsim.scenario.settings import Scenario, ScenarioLike

_SHARED = ("region.", "time.start", "time.years", "output.", "model.type")
"""Keys that shape a result, and so cannot differ between members."""
LABELS = ("name", "title", "description", "aliases", "output.areas")
_TRIES = 12
"""How many members may turn out to be unusable before the fault is taken to be common to all."""
_UNKNOWN_NAME = ("Did you mean", "Use one of")
"""How `suggest` begins a remedy."""
_ONE_SHAPE = "Give it one value under [set], and make an ensemble for each"


@dataclass(frozen=True)
class Member:
    number: int
    """From 1."""
    point: Point
    id: str
    """A checksum of all that decides its result."""
    checksums: Checksums

    def __str__(self) -> str:
        shown = self.point.parameters.items()
        values = (
            f"{key} = {value:g}" if isinstance(value, float) else f"{key} = {value}" for key, value in shown
        )
        return f"member {self.number} ({', '.join(values)})"


@dataclass(frozen=True)
class Plan:
    file: Path
    settings: EnsembleSettings
    design: Design
    base: ScenarioLike
    members: list[Member]
    sample: Simulation
    """A member that is ready to run. All have its cells, years and outputs; some may have more outputs."""
    areas: AreaSet
    period: Period
    notes: Notes

    @property
    def title(self) -> str:
        return self.settings.title or self.sample.scenario.title or self.sample.scenario.name

    def scenario(self, member: Member) -> Scenario:
        return _scenario(self.base, member.point, self.file)


def make_plan(source: str | Path | Mapping[str, Any]) -> Plan:
    settings, file = read_settings(source)
    notes = Notes()
    design, base = make_design(settings, file, notes), settings.scenario
    try:
        base = base if isinstance(base, Scenario | dict) else find_scenario(base, file.parent)
    except InputError as error:
        cause = f"'{settings.scenario}': {error.cause}"
        raise InputError(cause, error.remedy, file, key="scenario") from None
    probe = _probe(design, base, file) if settings.gives_advice else None
    if probe:
        design = replace(design, fixed=design.fixed | {"output.variables": _variables(settings, probe)})
    members = _members(design, base, file)
    sample = _sample(members, design, base, file, probe)
    check_limits(settings.limits, sample, file)
    period, areas = _period(settings, sample.scenario.years, file), _areas(settings, sample, file)
    notes.update(Notes(areas.notes))
    return Plan(file, settings, design, base, members, sample, areas, period, notes)


def files_read(members: list[Member]) -> list[str]:
    return [name for member in members for files in member.checksums.values() for name in files]


def deciding(values: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a run's values that decide a member's result."""
    return {key: value for key, value in values.items() if key not in LABELS}


def _scenario(base: ScenarioLike, point: Point, file: Path) -> Scenario:
    """Members store only biomass, catch and consumption, unless more outputs are named."""
    try:
        scenario = Scenario.load(base, point.changes)
    except InputError as error:
        raise _blamed(error, file) from None
    if scenario.output.variables is None:
        return scenario.model_copy(update={"output": scenario.output.model_copy(update={"variables": ()})})
    return scenario


def _probe(design: Design, base: ScenarioLike, file: Path) -> Simulation | None:
    """One of the first members, to see what its model offers. Faults are reported later."""
    for point in islice(design.points(), _TRIES):
        with suppress(InputError):
            return Simulation(_scenario(base, point, file))
    return None


def _variables(settings: EnsembleSettings, probe: Simulation) -> list[str]:
    """The outputs that are named, and those that the risk table needs."""
    needed = [
        one.name for one in probe.model.outputs if one.name in (SPAWNING_BIOMASS.name, *settings.limits)
    ]
    always = {one.name for one in probe.outputs}
    return [*(probe.scenario.output.variables or ()), *(name for name in needed if name not in always)]


def _seeds(scenario: Scenario) -> dict[str, int]:
    """The seeds of all that is random in a scenario, by key."""
    flat = dotted(scenario.as_toml(), Path(), "")
    return {
        key: seed
        for key, seed in flat.items()
        if key.endswith(".seed")
        and isinstance(seed, int)
        and flat.get(key.removesuffix("seed") + "sigma") != 0
    }


def _blamed(error: InputError, file: Path) -> InputError:
    """The error, with the ensemble file as the source of the changes to the scenario."""
    errors = getattr(error, "errors", [error])
    return InputErrors(
        [
            InputError(one.cause, one.remedy, file if one.file == "the options" else one.file, one.place)
            for one in errors
        ]
    )


def _members(design: Design, base: ScenarioLike, file: Path) -> list[Member]:
    members: list[Member] = []
    known: dict[str, Checksums] = {}
    first: dict[str, Any] = {}
    seeds: dict[tuple[int, ...], dict[str, int]] = {}
    for number, point in enumerate(design.points(), 1):
        try:
            if design.replicates:
                if point.levels not in seeds:
                    seeds[point.levels] = _seeds(_scenario(base, point, file))
                own = {key: seed * MOST_MEMBERS + point.draw + 1 for key, seed in seeds[point.levels].items()}
                point = replace(point, changes=point.changes | own)
            scenario = _scenario(base, point, file)
        except InputError as error:
            if not any(str(point.changes[key]) in str(error) for key in design.drawn):
                raise
            remedy = "Keep the draws within these limits, with the distribution's min and max"
            hint = InputError(f"that value was drawn for member {number}", remedy, file)
            raise InputErrors([error, hint]) from None
        settings = scenario.as_toml()
        flat = flattened(settings)
        first = first or flat
        for key in first | flat:
            if key.startswith(_SHARED) and first.get(key) != flat.get(key):
                cause = "it differs between members, whose results could then not be stacked"
                raise InputError(cause, _ONE_SHAPE, file, f"key {key}")
        # Members that differ only in numbers read the same files, which are summed once.
        texts = json.dumps({key: value for key, value in flat.items() if isinstance(value, str | list)})
        if texts not in known or objects_of(scenario):
            known[texts] = input_checksums(scenario)
        own_code = _code(scenario.kind) if "model.type" in objects_of(scenario) else []
        values = deciding(values_of(stored_identity(settings, known[texts])))
        identity = json.dumps([gridsim.__version__, values, *own_code], sort_keys=True).encode()
        members.append(Member(number, point, hashlib.sha256(identity).hexdigest()[:16], known[texts]))
    return members


def _code(kind: type) -> list[str]:
    """What a class that was given from Python does, so that members run again once it is rewritten."""
    methods = [one for base in kind.__mro__ for one in vars(base).values() if inspect.isfunction(one)]
    return [marshal.dumps(one.__code__.replace(co_filename="", co_firstlineno=1), 2).hex() for one in methods]


def _sample(
    members: list[Member], design: Design, base: ScenarioLike, file: Path, like: Simulation | None
) -> Simulation:
    """Read the input of a member, and of each alternative to it that could change the shape of a result.

    A wrong name or option is an error, and so is what no member can use. Other faults fail their members.
    """
    faults: list[InputError] = []

    def built(member: Member, like: Simulation | None) -> Simulation | None:
        try:
            return Simulation(_scenario(base, member.point, file), like)
        except InputError as error:
            if error.remedy.startswith(_UNKNOWN_NAME):
                raise _blamed(error, file) from None
            faults.append(error)
            return None

    spread = dict.fromkeys(index * (len(members) - 1) // (_TRIES - 1) for index in range(_TRIES))
    for index in spread:
        if sample := built(members[index], like):
            break
    else:
        raise _blamed(faults[0], file)
    chosen, layout = members[index], layout_of(sample)
    for member in members:
        changed = [
            factor
            for factor, *levels in zip(design.factors, chosen.point.levels, member.point.levels, strict=True)
            if levels[0] != levels[1]
        ]
        if (
            member.point.draw != chosen.point.draw
            or len(changed) != 1
            or changed[0].name.startswith("forcing.")
        ):
            continue
        other = built(member, sample)
        if other is None and changed[0].name == OPTION:
            raise _blamed(faults[-1], file)
        if other is None:
            continue
        for what, own in layout_of(other).items():
            if layout.get(what, own) != own:
                cause = f"{chosen} and {member} differ in their {what}, so their results could not be stacked"
                raise InputError(cause, _ONE_SHAPE, file, f"key {changed[0].name}")
        sample.keep_outputs([output.name for output in other.outputs])
    return sample


def _period(settings: EnsembleSettings, years: range, file: Path) -> Period:
    if settings.gives_advice and not settings.year:
        return default_period(list(years))
    ends = [end.strip() for end in (settings.year or str(years[-1])).replace("–", "-").split("-")]
    if (
        len(ends) > 2
        or not all(end.isdecimal() and int(end) in years for end in ends)
        or int(ends[0]) > int(ends[-1])
    ):
        remedy = f'Give a year or a period within "{years[0]}-{years[-1]}"'
        raise InputError(f"there is no year or period '{settings.year}'", remedy, file, "key year")
    return Period(int(ends[0]), int(ends[-1]))


def _areas(settings: EnsembleSettings, sample: Simulation, file: Path) -> AreaSet:
    areas = settings.areas
    if settings.areas is None and settings.field:
        raise InputError("it describes a polygon file", "Name that file as `areas`", file, "key field")
    if isinstance(areas, str) and areas and areas.casefold() not in ("zones", *bundled_area_sets()):
        path = resolve(located(settings.areas, file.parent))
        areas = path if path.suffix or path.exists() else areas
    try:
        return area_set(sample.domain, areas, settings.field)
    except InputError as error:
        remedy = error.remedy.replace("--field", "the key field")
        raise InputError(
            error.cause, remedy, error.file or file, error.place if error.file else "key areas"
        ) from None
