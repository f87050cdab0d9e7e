"""A step's deaths, catch and growth at each age and cell, compiled."""

from typing import Any, NamedTuple

from gridsim.compiled.fast_math import exp
from gridsim.compiled.kernels import kernel, part
from gridsim.compiled.lanes import WIDTH, Cells, Lanes, Rows, any_lane, cells_from, filled, rows, where
from gridsim.core.arrays import Floats

OUTPUTS = (
    *("biomass", "growth", "catch", "died", "exploitable_biomass", "fishing_mortality"),
    *("spawning_biomass", "january_biomass"),
)
OUTPUTS_AT_AGE = ("numbers", "mean_numbers", "fishing_mortality_at_age", "catch_numbers")
STATE = ("numbers", "biomass", "january_numbers", "january_biomass", "spawning_biomass")
"""The arrays that `advance` takes, in its order."""


class StepAtAge(NamedTuple):
    """Arrays (age,) that hold during one step. `advance` takes them as the rows of one array."""

    natural_mortality: Floats
    selectivity: Floats
    weight: Floats
    """At the start of the step."""
    kept: Floats
    """The share of its weight that a fish keeps, where the tables take some."""
    gain: Floats
    """The weight that they add. This is growth, which a response scales."""
    landed: Floats
    """A fish's weight in the catch, as a share of its own."""
    fecundity: Floats
    """Spawning biomass for each tonne."""


class Known(NamedTuple):
    """By age: the last cells' deaths, and the shares that follow. Neighbours mostly have the same."""

    deaths: Rows
    alive: Rows
    survival: Rows
    until_spawning: Rows


@kernel
def advance(*arguments: Any) -> None:
    """See `_advance`, whose views of arrays cost less in a part."""
    _advance(*arguments)


@part
def _advance(
    state: tuple[Floats, ...],
    at_age: Floats,
    level: float,
    effort: Floats,
    factors: tuple[Floats, Floats, Floats],
    length: float,
    ahead: float,
    out: tuple[Floats, ...],
    out_at_age: tuple[Floats, ...],
    room: Floats,
) -> None:
    """The `factors` (age, cell) are on catchability, mortality and growth, and are empty where they are 1.

    `out_at_age` may be empty too. Until spawning, `ahead` years from now, spawning biomass is what the
    present rates would leave by then.
    """
    numbers, biomass, january_numbers, january_biomass, spawners = state
    size, known = numbers.shape[1], rows(room, Known)
    for start in range(0, size, WIDTH):
        cells = cells_from(start, size)
        held = catch = died = gained = selected = spawning = filled(0)
        for age in range(len(numbers)):
            own = at_age[:, age]
            mortality, selectivity, kept, gain, landed = own[0], own[1], own[3], own[4], own[5]
            fishing = level * selectivity * effort[0][cells] * _factor(factors[0], age, cells)
            natural = mortality * _factor(factors[1], age, cells)
            fish, tonnes = numbers[age][cells], biomass[age][cells]
            deaths = (natural + fishing) * length
            if start == 0 or any_lane(deaths != known.deaths[age]):
                known.deaths[age] = deaths
                known.alive[age], known.survival[age] = _survival(deaths)
                known.until_spawning[age] = exp(-ahead / length * deaths) if ahead >= 0 else filled(0)
            alive, survival = known.alive[age], known.survival[age]
            spawning += own[6] * tonnes * known.until_spawning[age]
            grown = tonnes * kept + fish * gain * _factor(factors[2], age, cells)
            mean_numbers, mean_biomass = fish * alive, (tonnes + grown) * 0.5 * alive
            catchable = tonnes * alive * landed
            held += mean_biomass
            catch += fishing * catchable
            selected += selectivity * catchable
            died += natural * mean_biomass * length
            gained += (grown - tonnes) * survival - deaths * alive * tonnes
            if len(out_at_age[0]):
                _add(out_at_age[0][0], age, cells, january_numbers[age][cells])
                _add(out_at_age[1][0], age, cells, mean_numbers)
                _add(out_at_age[2][0], age, cells, fishing * mean_numbers)
                _add(out_at_age[3][0], age, cells, fishing * mean_numbers * length)
            numbers[age][cells], biomass[age][cells] = fish * survival, grown * survival
        if ahead >= 0:
            spawners[0][cells] = spawning
        # The survivors' gain, and what the dead and the caught weighed beyond their weight at the start.
        growth = gained + died + catch * length
        _add(out[0], 0, cells, held)
        _add(out[1], 0, cells, growth)
        _add(out[2], 0, cells, catch * length)
        _add(out[3], 0, cells, died)
        _add(out[4], 0, cells, selected)
        _add(out[5], 0, cells, catch)
        _add(out[6], 0, cells, spawners[0][cells])
        _add(out[7], 0, cells, january_biomass[0][cells])


@part
def _factor(factors: Floats, age: int, cells: Cells) -> Lanes:
    return factors[age][cells] if len(factors) else filled(1)


@part
def _survival(deaths: Lanes) -> tuple[Lanes, Lanes]:
    """The mean share alive during a step, as in `mean_survival`, and the share that is left at its end."""
    z, survival = deaths, exp(-deaths)
    series = 1 - z * (1 / 2 - z * (1 / 6 - z * (1 / 24 - z * (1 / 120 - z * (1 / 720)))))
    return where(z < 0.01, series, (1 - survival) / z), survival


@part
def _add(sums: Floats, row: int, cells: Cells, amount: Lanes) -> None:
    sums[row][cells] = sums[row][cells] + amount
