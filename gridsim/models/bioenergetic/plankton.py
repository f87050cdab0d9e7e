"""Phytoplankton, grazers and omnivores in a block of cells (the paper's equations 3–8)."""

from gridsim.compiled.fast_math import exp
from gridsim.compiled.kernels import inlined, kernel
from gridsim.models.continuous import BLOCK, TINY, Record, block_record, clip, decay, pick

PLANKTON = block_record(
    "supply", "first_lead", "least_zooplankton", "grazed", "browsed", "hunted",
    mass=3, first_mass=3, warmth=3, fish_predation=3, sum_biomass=3, grown=3, eaten_by_fish=3, died=3,
)  # fmt: skip
"""Rows are phytoplankton, grazers and omnivores, in t/km² of wet weight.

`grazed` and `browsed` sum the phytoplankton eaten by grazers and by omnivores, `hunted` the grazers eaten by
omnivores. `supply` is primary production in g C/m² a year.
"""


@inlined
def _hunting_share(lead: float, grazing_trend: float, hunting_trend: float, years: float) -> float:
    """The share of a step that omnivores spend hunting.

    They take whichever food gives more: `lead` is hunting's advantage at the start, and the trends are its
    rates of change on either diet. Where each diet would soon favour the other, the equations switch
    endlessly fast, and the solution is the mixture that keeps the two level (Filippov).
    """
    hunting = lead >= 0
    closing = pick(hunting, -hunting_trend, grazing_trend) * years
    before = clip(abs(lead) / pick(closing > TINY, closing, TINY), 0.0, 1.0)
    level = clip(grazing_trend / (grazing_trend - hunting_trend + TINY), 0.0, 1.0)
    return pick(hunting, before, 0.0) + (1 - before) * level


@inlined
def _renew(mass: float, gain: float, rate: float, years: float) -> tuple[float, float]:
    """The mass after a steady gain and a loss rate, and its integral over the step."""
    left, mean = decay(rate * years)
    # The mean of what has been gained and not yet lost: (1 - mean) / exposure, free of 0 / 0.
    exposure = rate * years
    held = left * (1 / 2 + exposure * (1 / 3 + exposure * (1 / 8 + exposure * (1 / 24))))
    return mass * left + gain * mean, (mass * mean + gain * held) * years


@kernel
def advance(web: Record, traits: Record, years: float, final: bool) -> None:
    """One stage of the midpoint rule. A feeder gains exactly the carbon that its food loses."""
    plant, grazer, omnivore = traits[0], traits[1], traits[2]
    plant_carbon, grazer_carbon, omnivore_carbon = plant.carbon, grazer.carbon, omnivore.carbon
    plant_loss, grazer_loss, omnivore_loss = plant.loss_rate, grazer.loss_rate, omnivore.loss_rate
    max_grazing, threshold, steepness = grazer.max_grazing, grazer.grazing_threshold, grazer.grazing_steepness
    browse_from, browse_range = (
        omnivore.grazing_threshold,
        omnivore.grazing_saturation - omnivore.grazing_threshold,
    )
    hunt_from = omnivore.predation_threshold
    hunt_range = omnivore.predation_saturation - hunt_from
    browse_slope, hunt_slope = omnivore.max_grazing / browse_range, omnivore.max_predation / hunt_range
    grazer_keeps, omnivore_keeps = grazer.assimilation, omnivore.assimilation / omnivore_carbon
    per_plant, grazer_yield = 1 / plant_carbon, grazer_keeps * plant_carbon / grazer_carbon
    counted = 1.0 if final else 0.0
    if not final:
        for row in range(3):
            for k in range(BLOCK):
                web.first_mass[row, k] = web.mass[row, k]
    for k in range(BLOCK):
        plants, grazers = web.mass[0, k] * plant_carbon, web.mass[1, k] * grazer_carbon
        omnivores = web.mass[2, k] * omnivore_carbon * web.warmth[2, k]
        plant_death, grazer_death = plant_loss * web.warmth[0, k], grazer_loss * web.warmth[1, k]
        omnivore_death = omnivore_loss * web.warmth[2, k]
        plant_rate, grazer_rate = (
            plant_death + web.fish_predation[0, k],
            grazer_death + web.fish_predation[1, k],
        )

        sated = clip(1 - exp(steepness * (threshold - plants)), 0.0, 1.0)
        grazing = pick(plants > threshold, max_grazing * web.warmth[1, k] * grazers * sated, 0.0)
        greens, meat = plants - browse_from, grazers - hunt_from
        browsing, hunting = (
            browse_slope * clip(greens, 0.0, browse_range),
            hunt_slope * clip(meat, 0.0, hunt_range),
        )
        by_plants = pick((greens > 0) & (greens < browse_range), browse_slope, 0.0)
        by_grazers = pick((meat > 0) & (meat < hunt_range), hunt_slope, 0.0)
        trend = by_grazers * (grazer_keeps * grazing - grazer_rate * grazers)
        trend -= by_plants * (web.supply[k] - grazing - plant_rate * plants)
        lead = web.first_lead[k] = pick(final, web.first_lead[k], hunting - browsing)
        browsing, hunting = browsing * omnivores, hunting * omnivores
        share = _hunting_share(lead, trend + by_plants * browsing, trend - by_grazers * hunting, years)

        scarcity = 1 / (plants + TINY)
        grazing, browsing = grazing * scarcity, (1 - share) * browsing * scarcity
        hunting = share * hunting / (grazers + TINY)
        fixed = web.supply[k] * years * per_plant
        web.mass[0, k], plants = _renew(web.first_mass[0, k], fixed, plant_rate + grazing + browsing, years)
        fed = grazer_yield * grazing * plants
        web.mass[1, k], grazers = _renew(web.first_mass[1, k], fed, grazer_rate + hunting, years)
        won = omnivore_keeps * (plant_carbon * browsing * plants + grazer_carbon * hunting * grazers)
        omnivore_rate = omnivore_death + web.fish_predation[2, k]
        web.mass[2, k], omnivores = _renew(web.first_mass[2, k], won, omnivore_rate, years)

        plants, grazers, omnivores = plants * counted, grazers * counted, omnivores * counted
        web.grazed[k] += grazing * plants
        web.browsed[k] += browsing * plants
        web.hunted[k] += hunting * grazers
        _count(web, 0, k, plants, fixed * counted, plant_death)
        _count(web, 1, k, grazers, fed * counted, grazer_death)
        _count(web, 2, k, omnivores, won * counted, omnivore_death)
    if final:
        for k in range(BLOCK):
            web.least_zooplankton[k] = clip(web.mass[1, k] + web.mass[2, k], 0.0, web.least_zooplankton[k])


@inlined
def _count(web: Record, row: int, k: int, integral: float, gain: float, death: float) -> None:
    web.sum_biomass[row, k] += integral
    web.grown[row, k] += gain
    web.died[row, k] += death * integral
    web.eaten_by_fish[row, k] += web.fish_predation[row, k] * integral
