"""The events of the breeding season (the paper's section 3.6.7). Each changes the state in place."""

import numpy as np

from gridsim.core.model import OutputArrays, State
from gridsim.models.bioenergetic.settings import DAYS, BioenergeticSettings
from gridsim.models.cohorts import grow_older
from gridsim.models.continuous import TINY

FISH = 0
"""The fish's place among the groups."""


def mature(settings: BioenergeticSettings, state: State, out: OutputArrays) -> None:
    """Equations 44–47."""
    b = settings.breeding
    length = state["length_sum"] / (state["numbers"] + TINY)

    def share(scale: float, rate: float) -> np.ndarray:
        curve = np.exp(-scale * np.exp(-rate * length))
        return np.where(curve < b.none_mature_below, 0, np.where(curve > b.all_mature_above, 1, curve))

    state["mature_females"][:] = b.female_share * share(b.female_maturity_scale, b.female_maturity_rate)
    males = (1 - b.female_share) * share(b.male_maturity_scale, b.male_maturity_rate)
    state["mature"][:] = np.minimum(state["mature_females"] + males, 1)


def spawn(settings: BioenergeticSettings, state: State, out: OutputArrays) -> None:
    """Equations 50–54 and 60–62."""
    b, deaths = settings.breeding, settings.mortality
    incubation = (b.hatching - b.spawning) / DAYS
    by_age = b.fecundity * state["biomass"] * state["mature_females"]
    laid = by_age.sum(axis=0)
    mothers = (by_age * (np.arange(len(by_age))[:, None] + 1 - incubation)).sum(axis=0) / (laid + TINY)
    if b.constant_eggs is not None:
        laid = np.full_like(laid, b.constant_eggs / 1e6)
    out["spawning_biomass"][0] += (state["mature"] * state["biomass"]).sum(axis=0)
    out["eggs"][0] += laid * 1e6
    out["generation_time"][0] += laid * 1e6 * mothers
    surviving = laid * np.exp(-b.egg_mortality * incubation)
    state["eggs"][:] = np.where(
        surviving < deaths.extinction_density / 1e6, deaths.guard_density / 1e6, surviving
    )

    free = slice(settings.constrained.ages, None)
    spent = b.fecundity * b.egg_cost * state["mature"][free] * state["biomass"][free]
    state["biomass"][free] -= spent
    out["growth"][FISH] -= spent.sum(axis=0)


def hatch(settings: BioenergeticSettings, state: State, out: OutputArrays) -> None:
    """Section 3.6.1: the eggs become the youngest cohort, and the oldest dies."""
    young, eggs = settings.first_year, state["eggs"]
    grow_older(state["numbers"], eggs)
    grow_older(state["length_sum"], eggs * young.hatching_length)
    out["died"][FISH] += grow_older(state["biomass"], eggs * young.hatching_weight)
    out["growth"][FISH] += state["biomass"][0]
    out["recruits"][0] += state["numbers"][settings.recruit_age] * 1e6
    eggs[:] = state["guarded"][:] = 0


def begin_feeding(settings: BioenergeticSettings, state: State, out: OutputArrays) -> None:
    """Section 3.8.1.2: the year's lowest zooplankton is reported, and watched anew."""
    out["least_zooplankton"][:] += state["least_zooplankton"]
    state["least_zooplankton"][:] = state["plankton"][1:].sum(axis=0)


ACTIONS = {"start": mature, "spawning": spawn, "hatching": hatch, "first_feeding": begin_feeding}
