"""An EwE model made into the start of a scenario."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridsim.core.errors import InputError, Notes
from gridsim.core.names import fold, listed
from gridsim.core.settings import resolve
from gridsim.io.ewe.database import Database
from gridsim.io.ewe.ecopath import Ecopath, Stock, read_ecopath, read_prices
from gridsim.io.ewe.ecosim import Ecosim, other_contents, read_ecosim
from gridsim.io.ewe.ecospace import Ecospace
from gridsim.io.ewe.grids import read_grids
from gridsim.io.ewe.series import stored_series
from gridsim.io.tables import REMARKS
from gridsim.models.foraging_arena.settings import (
    DETRITUS,
    FLEET,
    GROUPS,
    IMPORT,
    LEAST_VULNERABILITY,
    PRODUCER,
)
from gridsim.scaffold.init.web.ecospace import Basemap, add_ecospace, as_in_ecospace, by_group
from gridsim.scaffold.init.web.history import History, series_from_file
from gridsim.scaffold.init.web.rpath import copy_stanzas, stanza_faults
from gridsim.scaffold.init.web.starter import balanced, with_group_tables, write_table

_MAX_TURNOVER = 100
"""Per year. Ecosim itself takes a month to bring a fast group to its equilibrium."""

_RESERVED = {fold(name) for name in (IMPORT, "Group", "all", *REMARKS, *(one.name for one in GROUPS.columns))}
_RPATH_LACKS = ("BioAccRate", "Immigration", "Emigration", "EmigRate")


def from_ewe(
    path: Path,
    folder: Path,
    area: float,
    notes: Notes,
    *,
    scenario: str | None = None,
    time_series: str | Path | None = None,
    stanzas: Sequence[Path] | None = None,
    ecospace: str | None = None,
) -> dict[str, Any]:
    """Write the tables of an EwE file, or of a folder of its exports, and return the scenario's sections.

    `area` is the region's, in km², unless `ecospace` names a scenario; an empty name takes the first.
    """
    if not path.exists():
        raise InputError("the file does not exist", "Correct the name", path)
    database = None if path.is_dir() else Database(path)
    besides = [*(stanzas or ()), *([resolve(time_series)] if time_series else ())]
    web = read_ecopath(database, notes) if database else read_grids(path, notes, besides)
    _rename(web, notes)
    _settle_inputs(web, notes)
    if scenario is not None and not (database and database["EcosimScenario"]):
        raise InputError("it holds no Ecosim scenario", "Leave out --ecosim", path)
    if ecospace is not None and database is None:
        raise InputError("exported grids hold no Ecospace scenario", "Give the model's own file", path)
    space = Ecospace(database, ecospace, notes) if database and ecospace is not None else None
    ecosim = read_ecosim(database, web, scenario, notes) if database else None
    if space and ecosim:
        ecosim = as_in_ecospace(ecosim, space, notes)

    model: dict[str, Any] = {"type": "foraging_arena", "convention": "ewe", "equations": "ecosim"}
    model |= {"steps": "monthly", "max_turnover": _MAX_TURNOVER, "q10": 1}
    model |= write_table(_groups(web), folder, "groups") | write_table(_links(web, web.diet), folder, "diet")
    if stanzas:
        model |= copy_stanzas(stanzas, folder, notes)
    elif web.stocks:
        model |= _stanza_tables(web, folder)
    try:
        with stanza_faults(stanzas, folder):
            balance = balanced(model, folder, notes)
    except InputError as error:
        for fault in (error, *getattr(error, "errors", [])):
            if isinstance(fault.file, Path) and fault.file.parent == folder:
                fault.file, fault.place = path, _by_name(fault.file, fault.place)
        raise
    if balance.overused.any():
        model["allow_unbalanced"] = True
        notes.add("EwE runs a web that is not balanced, so model.allow_unbalanced was set.")

    first_year = web.first_year if web.first_year and 1000 < web.first_year < 2200 else 2000
    if time_series is not None and (database is None or resolve(time_series).is_file()):
        series = series_from_file(resolve(time_series), balance.web, notes)
    elif database is None or (space and time_series is None):
        series = []
    else:
        series = stored_series(database, None if time_series is None else str(time_series), first_year, notes)
    history = History(balance, series, first_year, ecosim, notes, web.discards, web.discard_mortality)
    traits = {}
    if ecosim:
        model |= _vulnerabilities(web, ecosim, folder, notes) | _mediation_tables(web, ecosim, folder)
        model["min_foraging_time"] = round(min(max(ecosim.min_foraging_time, 0), 0.99), 6)
        if ecosim.free_nutrients:
            model["free_nutrients"] = round(ecosim.free_nutrients, 6)
        traits = _traits(web, ecosim)
    if space:
        maps = Basemap(space, folder, notes)
        dispersal, traits["exposure"] = by_group(space, len(web.groups), maps.resolution)
        sections = with_group_tables(model, balance, folder, traits, dispersal)
        sections = history.write(sections, folder, maps.area)
        add_ecospace(sections, space, web, maps, folder, notes)
    else:
        sections = history.write(with_group_tables(model, balance, folder, traits), folder, area)
        if database and database["EcospaceScenario"]:
            notes.add("The file also holds Ecospace maps. To take them, give --ecospace instead of --areas.")
    if database:
        sections["fishing"] = sections.get("fishing", {}) | _prices(web, read_prices(database, web), folder)
    if ecosim and ecosim.left_out:
        notes.warn(
            "Results will differ from Ecosim's, since the scenario uses what gridsim leaves out: "
            f"{'; '.join(dict.fromkeys(ecosim.left_out))}."
        )
    if database and (others := other_contents(database)):
        notes.add(f"The file also holds what gridsim leaves out: {'; '.join(others)}.")
    return sections


def _by_name(table: Path, place: str | None) -> str | None:
    """A place in a table that was just written, with its row's name for the line that the user cannot see."""
    rows = pd.read_csv(table, dtype=str, keep_default_na=False)
    names = rows["StanzaGroup" if "StanzaGroup" in rows else "Group"]
    return place and re.sub(r"^line (\d+)", lambda line: f"'{names.get(int(line[1]) - 2, '')}'", place)


def _rename(web: Ecopath, notes: Notes) -> None:
    """EwE tells groups and fleets apart by number. Here each needs its own name, which is no formula."""
    used, changed = set(_RESERVED), []
    for names, kind in ((web.groups, "group"), (web.fleets, "fleet")):
        for at, given in enumerate(names):
            name = f"{kind} {given}".strip() if re.match(r"[=+@#'-]|$", given) else given
            while fold(name) in used or fold(f"{name}.disc") in used:
                name = f"{name} {at + 1 if name.endswith(kind) or kind == 'group' else kind}"
            used |= {fold(name), *([fold(f"{name}.disc")] if kind == "fleet" else [])}
            changed += [f"'{given}' to '{name}'"] * (name != given)
            names[at] = name
    if changed:
        notes.add(f"Names that would be ambiguous in a table were changed: {listed(changed)}.")


def _settle_inputs(web: Ecopath, notes: Notes) -> None:
    """Keep the values that EwE's balance uses. It stores others beside them."""
    given = web.inputs
    kind = given["Type"] = np.where(given["Type"] > PRODUCER, DETRITUS, given["Type"])
    living, eats = kind < DETRITUS, kind < PRODUCER
    for name in ("Biomass", "PB", "QB", "ProdCons"):
        given[name] = np.where(given[name] > 0, given[name], np.nan)
    for name in ("Unassim", "DetInput", "Immigration", "Emigration", "EmigRate"):
        given[name] = np.fmax(given[name], 0)
    given["Unassim"] = np.where(given["Unassim"] > 1, given["Unassim"] / 100, given["Unassim"])
    # EwE's "other mortality" is the share of production that is not used.
    unused = np.where(given["OtherMort"] >= 0, 1 - given["OtherMort"], np.nan)
    given["EE"] = np.where(given["EE"] >= 0, given["EE"], np.where(unused >= 0, unused, np.nan))
    for name, applies in (("PB", living), ("EE", living), ("QB", eats), ("ProdCons", eats)):
        given[name] = np.where(applies, given[name], np.nan)
    given["Unassim"] *= eats
    given["DetInput"] *= ~living

    # An amount and its rate state the same thing. A stanza's accumulation is its species'.
    pooled = living & ~np.isin(np.arange(len(kind)), [at for stock in web.stocks for at in stock.groups])
    for amount, rate, applies in (("BioAcc", "BioAccRate", pooled), ("Emigration", "EmigRate", living)):
        given[amount] = np.nan_to_num(given[amount]) * applies
        given[rate] = np.nan_to_num(given[rate]) * applies * (given[amount] == 0)
    given["Immigration"] *= living

    web.diet = np.maximum(web.diet, 0) * eats
    web.landings, web.discards = np.maximum(web.landings, 0), np.maximum(web.discards, 0)
    web.discard_mortality = np.where(web.discard_mortality >= 0, np.minimum(web.discard_mortality, 1), 1)
    web.fate = np.maximum(web.fate, 0) * ~living
    np.fill_diagonal(web.fate, 0)
    if (excess := web.fate.sum(axis=1) > 1.001).any():
        web.fate[excess] /= web.fate[excess].sum(axis=1, keepdims=True)
        names = listed(np.array(web.groups + web.fleets)[excess])
        notes.add(f"Detritus fates that sum to over 1 were scaled to 1: {names}.")


def _groups(web: Ecopath) -> pd.DataFrame:
    """Rpath's model table, with further columns only where they are used."""
    below = np.full(len(web.fleets), np.nan)
    columns: dict[str, Any] = {"Group": [*web.groups, *web.fleets]}
    for column in GROUPS.columns:
        if column.name not in _RPATH_LACKS or web.inputs[column.name].any():
            columns[column.name] = np.append(web.inputs[column.name], below)
    columns["Type"][len(web.groups) :] = FLEET
    columns |= {web.groups[at]: web.fate[:, at] for at in np.flatnonzero(web.inputs["Type"] == DETRITUS)}
    for suffix, caught in (("", web.landings), (".disc", web.discards * web.discard_mortality)):
        columns |= {f"{name}{suffix}": np.append(caught[:, at], below) for at, name in enumerate(web.fleets)}
    return pd.DataFrame(columns)


def _links(web: Ecopath, values: np.ndarray) -> pd.DataFrame:
    """Values by prey and predator, where there is a link."""
    shown = np.where(web.diet[: len(values)] > 0, values, np.nan)
    columns = {web.groups[at]: shown[:, at] for at in np.flatnonzero(web.inputs["Type"] < DETRITUS)}
    return pd.DataFrame({"Group": [*web.groups, IMPORT][: len(values)], **columns})


def _prices(web: Ecopath, prices: np.ndarray, folder: Path) -> dict[str, str]:
    landed = web.landings > 0
    rows = [
        (web.groups[group], web.fleets[fleet], prices[group, fleet]) for group, fleet in np.argwhere(landed)
    ]
    if (prices[landed] == 1).all() or not prices[landed].any():
        return {}
    return write_table(pd.DataFrame(rows, columns=["group", "fleet", "price"]), folder, "prices")


def _stanza_tables(web: Ecopath, folder: Path) -> dict[str, str]:
    """Z is left to each stanza's PB, so that it stands in one place."""

    def lasts(stock: Stock) -> list[float]:
        return [*(first - 1 for first in stock.first_months[1:]), np.nan]

    stocks = pd.DataFrame(
        [
            (number, one.name, len(one.groups), one.growth_rate, 2 / 3, one.maturity,
             one.accumulation, one.recruitment_power)
            for number, one in enumerate(web.stocks, 1)
        ],
        columns=["StGroupNum", "StanzaGroup", "nstanzas", "VBGF_Ksp", "VBGF_d", "Wmat", "BAB", "RecPower"],
    )  # fmt: skip
    stanzas = pd.DataFrame(
        [
            (number, at + 1, web.groups[group], first, last, str(at == one.leading).upper())
            for number, one in enumerate(web.stocks, 1)
            for at, (group, first, last) in enumerate(
                zip(one.groups, one.first_months, lasts(one), strict=True)
            )
        ],
        columns=["StGroupNum", "StanzaNum", "Group", "First", "Last", "Leading"],
    )
    if any(one.fixed_fecundity for one in web.stocks):
        stocks["FixedFecundity"] = [int(one.fixed_fecundity) for one in web.stocks]
    if (spawning := np.concatenate([one.spawning for one in web.stocks])).min() < 1:
        stanzas["SpawnProp"] = spawning
    return write_table(stocks, folder, "stanza_groups") | write_table(stanzas, folder, "stanzas")


def _vulnerabilities(web: Ecopath, ecosim: Ecosim, folder: Path, notes: Notes) -> dict[str, str]:
    given = np.where(web.diet[:-1] > 0, ecosim.vulnerability, np.nan)
    if (unset := (given < 1).any(axis=0)).any():
        names = listed(np.array(web.groups)[unset])
        notes.add(f"Vulnerabilities below 1 were taken as the default of 2, for: {names}.")
    given = np.where(given >= 1, np.maximum(given, LEAST_VULNERABILITY), 2)
    return write_table(_links(web, given), folder, "vulnerabilities") if (given != 2).any() else {}


def _mediation_tables(web: Ecopath, ecosim: Ecosim, folder: Path) -> dict[str, str]:
    if not ecosim.mediated:
        return {}
    effects, mediators, points = [], [], []
    labels = {one.name: re.sub(r"^\W+", "", one.name) for _, one in ecosim.mediated}  # none is a formula
    for target, one in ecosim.mediated:
        group, prey = ("" if at is None else web.groups[at] for at in (target.group, target.prey))
        effects.append((labels[one.name], group, target.rate, prey))
        weights = zip(web.groups + web.fleets, one.weights, strict=True)
        mediators += [(labels[one.name], name, weight) for name, weight in weights if weight]
        points += [(labels[one.name], *point) for point in zip(one.x, one.values, strict=True)]
    tables = {
        "mediation": pd.DataFrame(effects, columns=["function", "group", "acts_on", "prey"]),
        "mediators": pd.DataFrame(mediators, columns=["function", "mediator", "weight"]),
        "mediation_curves": pd.DataFrame(points, columns=["function", "x", "factor"]),
    }
    return {key: write_table(table.drop_duplicates(), folder, key)[key] for key, table in tables.items()}


def _traits(web: Ecopath, ecosim: Ecosim) -> dict[str, Any]:
    """A producer's vulnerability V lets its PB rise by at most V / (V − 1), which is Ecosim's `Pbmaxs`."""
    kind, given = web.inputs["Type"], ecosim.traits
    most = np.clip(given["Pbmaxs"], 1 + 1e-6, 1e4)
    return {
        "vulnerability": np.where((kind == PRODUCER) & (most != 2), most / (most - 1), np.nan),
        "foraging_adjustment": np.where(kind < PRODUCER, np.clip(given["FtimeAdjust"], 0, 1), np.nan),
        "max_foraging_time": np.where(kind < PRODUCER, np.maximum(given["FtimeMax"], 1), np.nan),
        "foraging_mortality": np.where(kind < PRODUCER, np.clip(given["MoPred"], 0, 1), np.nan),
        "switching": np.where(kind < PRODUCER, np.clip(given["SwitchPower"], 0, 10), np.nan),
    }
