"""What the equilibrium solver found, as tables and in words."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from gridsim.core.arrays import Flags, Floats
from gridsim.core.domain import Domain
from gridsim.core.equilibrium import BalanceOptions, Equilibrium
from gridsim.core.errors import InputError, suggest
from gridsim.core.model import Setup
from gridsim.core.names import fold
from gridsim.models.bulk_biomass.calibration import calibrate
from gridsim.models.bulk_biomass.dynamics import Dynamics
from gridsim.models.bulk_biomass.solver import METHODS, Solution, feeding_loop, solve
from gridsim.models.bulk_biomass.web import Web

if TYPE_CHECKING:
    import pandas as pd


def required_equilibrium(web: Web, setup: Setup) -> tuple[Floats, Floats]:
    """The equilibrium's mean biomass (group, zone), and January's as a share of it. There must be one."""
    dynamics = Dynamics.on_zones(web, setup.domain.nominal_area).in_balance_mode(web.fixed)
    solution = solve(dynamics, "direct")
    if not solution.found.all():
        remedy = 'Set it to "growth", or change the tables with the help of `gridsim balance`'
        raise setup.error("model.equilibration", _failure(dynamics, solution, setup.domain, "direct"), remedy)
    kept = (web.fixed | ~web.reference.any(axis=1))[:, None]
    mean = np.where(kept, web.reference, np.maximum(solution.out["biomass"], 0))
    return mean, np.divide(solution.january, mean, out=np.ones_like(mean), where=mean > 0).clip(min=0)


def report_equilibrium(web: Web, setup: Setup, options: BalanceOptions) -> Equilibrium:
    domain = setup.domain
    if options.method not in METHODS:
        raise InputError(f"'{options.method}' is not a method", suggest(options.method, METHODS), "--method")
    replaced = not np.allclose(web.fishing, web.new_fishing, rtol=1e-12, atol=0)
    given = Dynamics.on_zones(web.with_fishing(web.new_fishing, web.new_fishing), domain.nominal_area)
    dynamics = given.in_balance_mode(_held(web, options.hold))
    solution = solve(dynamics, options.method)
    history = None
    if options.method != "direct":
        import pandas as pd

        history = pd.DataFrame(
            {"year": np.arange(len(solution.history)) + 1, "largest_change": solution.history}
        )
    if solution.found.all():
        how = "solved directly" if history is None else f"reached after {len(history)} years of iteration"
        message = f"The web has a positive equilibrium, {how}."
        table = _table(web, domain, solution.out, np.ones_like(web.reference), "equilibrium")
    else:
        calibration = calibrate(given)
        message = _failure(dynamics, solution, domain, options.method) + (
            " The table keeps the given biomasses, and shows the factors on growth that would balance them."
        )
        out = replace(given, multiplier=calibration.multiplier).run_year(calibration.state)
        table = _table(
            web, domain, out, np.where(calibration.settled, calibration.multiplier, np.nan), "given"
        )
        if not calibration.settled.all():
            message += " Where no factor does so, the row is left empty."
    if replaced:
        message += " The fishery is that of new_fishing_mortality."
    if setup.migrates:
        message += " Each zone is balanced alone, without migration between zones."
    overview = table.tail(len(web.groups)).drop(columns=["zone", "basis"])
    overview = overview.rename(columns={name: f"{name} (t)" for name in ("biomass", "consumed", "catch")})
    return Equilibrium(bool(solution.found.all()), message, table, overview, history)


def _held(web: Web, names: tuple[str, ...]) -> Flags:
    known = [fold(group) for group in web.groups]
    for name in names:
        if fold(name) not in known:
            raise InputError(f"'{name}' is not a group", suggest(name, web.groups), "--hold")
    return np.isin(known, [fold(name) for name in names])


def _failure(dynamics: Dynamics, solution: Solution, domain: Domain, method: str) -> str:
    def named(groups: list[int] | np.ndarray) -> str:
        return ", ".join(dynamics.web.groups[group] for group in groups)

    exact = solution if method == "direct" else solve(dynamics, "direct")
    said = []
    if method != "direct" and not solution.converged.all():
        said.append(f"The iteration had not converged after {len(solution.history)} years.")
    if exact.found.all():
        return " ".join([*said, "The direct method does find an equilibrium."])
    failed = [zone for zone, found in zip(domain.zones, exact.found, strict=True) if not found]
    where = "any zone" if len(failed) == len(domain.zones) else f"zone {', '.join(failed)}"
    if len(vanished := np.flatnonzero(exact.vanished.any(axis=1))):
        absent = [
            f"The only balance is at zero for: {named(vanished)}. An equilibrium takes its level from "
            "what apex predators and fixed groups eat; hold a group to give it one."
        ]
    else:
        absent = []
    if not dynamics.linear:
        return " ".join(
            [*said, f"Without recruitment control, no positive equilibrium was found in {where}.", *absent]
        )
    said += [f"There is no positive equilibrium in {where}.", *absent]
    radius, loop, barren = feeding_loop(dynamics)
    if loop:
        said.append(
            "The groups eat more of each other than they can grow: predation over surplus growth has a "
            f"spectral radius of {radius:.2f}, and it must be below 1. "
            f"The feeding loop that causes it: {named(loop)}."
        )
    if barren:
        said.append(f"Even without predation, mortality outweighs growth for: {named(barren)}.")
    if len(negative := np.flatnonzero((exact.negative & exact.converged).any(axis=1))):
        said.append(f"The exact solution is negative for: {named(negative)}.")
    return " ".join(said)


def _table(web: Web, domain: Domain, out: dict[str, Floats], multiplier: Floats, basis: str) -> pd.DataFrame:
    """A row for each zone and group, and for `all` zones. Tonnes are NaN wherever the multiplier is."""
    unknown = np.where(np.isnan(multiplier), np.nan, 1)

    def tonnes(density: Floats) -> Floats:
        by_zone = np.maximum(density, 0) * unknown * domain.nominal_area
        return np.column_stack([by_zone, by_zone.sum(axis=1)]).T.ravel()

    zones, biomass = [*domain.zones, "all"], tonnes(out["biomass"])
    present = np.where(biomass > 0, biomass, np.nan)
    import pandas as pd

    return pd.DataFrame({
        "zone": np.repeat(zones, len(web.groups)),
        "group": np.tile(web.groups, len(zones)),
        "basis": basis,
        "biomass": biomass,
        "consumed": tonnes(out["consumed"]),
        "catch": tonnes(out["catch"]),
        "turnover": tonnes(out["consumed"]) / present,
        "growth_multiplier": tonnes(out["biomass"] * multiplier) / present,
    })  # fmt: skip
