"""Feeding, growth and deaths of one cohort in a block of cells. Equation numbers are the paper's."""

from gridsim.compiled.fast_math import exp, log
from gridsim.compiled.kernels import kernel
from gridsim.models.continuous import BLOCK, TINY, Record, block_record, clip, decay, pick, suitability

COHORT = block_record(
    # The point at which rates are evaluated, and the start of the step.
    "numbers", "weight", "length", "first_numbers", "first_weight", "first_length", "first_urge",
    # Constant between events.
    "appetite", "metabolism", "effort", "guarded", "growth_factor", "mortality_factor",
    # What follows from size alone.
    "log_normal", "condition", "urge", "stiffness", "elongation", "search", "max_ration", "upkeep",
    "efficiency", "fishing", "mortality", "starvation",
    # What follows from food.
    "preferred", "sharpness", "food", "pursued", "intake", "predation", "next_weight", "next_length",
    # Sums over time.
    "sum_biomass", "sum_numbers", "sum_length", "sum_condition",
    "grown", "joined", "eaten", "caught", "died", "starved",
)  # fmt: skip

PREY = block_record("offered", "log_weight", "length", "perceived", "taken")
"""Plankton or a cohort as food. `offered` is the biomass that fish can find, `taken` their yearly intake."""

LEAST_WEIGHT = 1e-12
"""g. Respiration would take a starving fish to no weight at all in a finite time."""


@kernel
def size_up(fish: Record, as_prey: Record, traits: Record, growth_condition: float) -> None:
    """All that depends on a cohort's own weight and length (equations 10–15, 21–24, 30, 32–35, 56, 87)."""
    t = traits
    per_range, per_reach = 1 / t.growth_condition_range, 1 / (t.exposed_length - t.hidden_length)
    per_span = 1 / (t.large_length - t.small_length)
    larval_power, normal_power, stout_power = t.larval_exponent, t.normal_exponent, t.stout_exponent
    for k in range(BLOCK):
        weight, length = fish.weight[k], fish.length[k]
        log_weight, log_length = log(weight), log(length)
        larval, normal = t.log_larval + larval_power * log_length, t.log_normal + normal_power * log_length
        power = pick(larval < normal, larval_power, normal_power)
        normal = pick(larval < normal, larval, normal)
        stout = t.log_stout + stout_power * log_length
        plumpness = exp(log_weight - pick(stout > normal, stout, normal))
        fish.log_normal[k], as_prey.log_weight[k] = normal, log_weight
        fish.condition[k] = exp(log_weight - normal)
        fish.urge[k] = (plumpness - growth_condition) * per_range
        fish.stiffness[k] = plumpness * per_range
        fish.elongation[k] = pick(stout > normal, stout_power, power) / length
        fish.max_ration[k] = t.max_ration * fish.appetite[k] * exp(t.ration_exponent * log_length)
        exposure = clip((length - t.hidden_length) * per_reach, 0.0, 1.0)
        as_prey.offered[k] = t.vulnerability * exposure * fish.numbers[k] * weight
    for k in range(BLOCK):
        log_weight, length = as_prey.log_weight[k], fish.length[k]
        fish.search[k] = exp(-t.food_exponent * log_weight)
        fish.upkeep[k] = t.respiration * fish.metabolism[k] * exp(t.respiration_exponent * log_weight)
        fish.efficiency[k] = clip(
            t.efficiency * exp(t.efficiency_exponent * log_weight), 0.0, t.max_efficiency
        )
        fish.fishing[k] = fish.effort[k] / (1 + exp((t.selection_length - length) * t.selection_steepness))
    for k in range(BLOCK):
        length = as_prey.length[k] = fish.length[k]
        grown = clip((length - t.small_length) * per_span, 0.0, 1.0)
        fish.preferred[k] = t.small_prey_ratio + grown * (t.large_prey_ratio - t.small_prey_ratio)
        fish.sharpness[k] = clip(t.min_sharpness + t.sharpness_slope * length, 0.0, t.max_sharpness)
        natural = t.natural_mortality + t.size_mortality / (fish.weight[k] + t.size_mortality_offset)
        fish.mortality[k] = natural * fish.mortality_factor[k]
        fish.starvation[k] = as_prey.taken[k] = 0.0
    starving = 0
    for k in range(BLOCK):
        starving += fish.condition[k] < t.starvation_condition
    if starving:
        for k in range(BLOCK):
            shortfall = t.starvation_condition - fish.condition[k]
            rate = t.starvation_mortality * exp(t.starvation_exponent * log(clip(shortfall, TINY, 1e9)))
            fish.starvation[k] = pick(shortfall > 0, rate, 0.0)


@kernel
def perceive(fish: Record, prey: Record, traits: Record) -> None:
    """Add a prey to the food that a cohort perceives (equations 25–29)."""
    for k in range(BLOCK):
        suited = suitability(fish.log_normal[k] - prey.log_weight[k], fish.preferred[k], fish.sharpness[k])
        fits = prey.length[k] <= traits.max_prey_length * fish.length[k]
        prey.perceived[k] = pick(fits, suited * prey.offered[k], 0.0)
        fish.food[k] += prey.perceived[k]


@kernel
def feed(fish: Record, prey: Record, menu: Record, count: int, traits: Record) -> None:
    """A cohort's intake from the first `count` prey on its menu, added to their losses (equations 31–43)."""
    t = traits
    for k in range(BLOCK):
        fish.food[k] = fish.pursued[k] = 0.0
    for item in range(count):
        perceive(fish, prey[menu[item]], t)
    for k in range(BLOCK):
        fish.food[k] = 1 / (fish.food[k] + TINY)
    per_share, per_food = 1 / (t.pursued_share - t.ignored_share), 1 / (t.food_saturation - t.food_threshold)
    for item in range(count):
        one = prey[menu[item]]
        for k in range(BLOCK):
            one.perceived[k] *= clip(
                (one.perceived[k] * fish.food[k] - t.ignored_share) * per_share, 0.0, 1.0
            )
            fish.pursued[k] += one.perceived[k]
    for k in range(BLOCK):
        level = clip((fish.pursued[k] * fish.search[k] - t.food_threshold) * per_food, 0.0, 1.0)
        fish.intake[k] = level * fish.max_ration[k]
        fish.food[k] = fish.intake[k] * fish.numbers[k] / (fish.pursued[k] + TINY)
    for item in range(count):
        one = prey[menu[item]]
        for k in range(BLOCK):
            one.taken[k] += fish.food[k] * one.perceived[k]


@kernel
def advance(fish: Record, traits: Record, years: float, final: bool) -> None:
    """One stage of the midpoint rule, from the start of the step with the rates last evaluated.

    The first stage marks the start and leaves the cohort at the middle. The final one adds to the sums.
    """
    t = traits
    if not final:
        for k in range(BLOCK):
            fish.first_numbers[k], fish.first_urge[k] = fish.numbers[k], fish.urge[k]
            fish.first_weight[k], fish.first_length[k] = fish.weight[k], fish.length[k]
    if t.is_constrained:
        _follow_curve(fish, t, years)
    else:
        _grow(fish, t, years)
    if final:
        _settle(fish, t, years)
        return
    for k in range(BLOCK):
        rate = fish.mortality[k] + fish.starvation[k] + fish.fishing[k] + fish.predation[k]
        fish.numbers[k] = fish.first_numbers[k] * pick(fish.guarded[k] > 0, 1.0, decay(rate * years)[0])
        fish.weight[k], fish.length[k] = fish.next_weight[k], fish.next_length[k]


@kernel
def _grow(fish: Record, traits: Record, years: float) -> None:
    """Weight by equation 24, and length by equations 21 and 22.

    Length chases weight within hours in larvae. The urge to grow therefore relaxes exponentially toward
    the value at which the two keep pace, which is stable at any step.
    """
    speed = traits.max_length_growth
    for k in range(BLOCK):
        rate = fish.efficiency[k] * (fish.intake[k] - fish.upkeep[k]) / fish.weight[k]
        rate = pick(rate > 0, rate * fish.growth_factor[k], rate)
        spared = (fish.guarded[k] > 0) & (fish.condition[k] < traits.guard_condition) & (rate < 0)
        # A cohort without fish keeps its size.
        present = fish.first_numbers[k] > 0
        change = pick(present & ~spared, clip(rate * years, -1.0, 1.0), 0.0)
        factor = 1 + change * (1 + change * (1 / 2 + change * (1 / 6 + change * (1 / 24))))
        fish.next_weight[k] = clip(fish.first_weight[k] * factor, LEAST_WEIGHT, 1e12)
        pace = speed * fish.elongation[k] * years
        memory = decay(fish.stiffness[k] * pace)[1]
        urge = memory * fish.first_urge[k] + (1 - memory) * change / (pace + TINY)
        fish.next_length[k] = fish.first_length[k] + pick(present, speed * years * clip(urge, 0.0, 1.0), 0.0)


@kernel
def _follow_curve(fish: Record, traits: Record, years: float) -> None:
    """The exact solution of equations 16 and 17."""
    t = traits
    for k in range(BLOCK):
        growing = years * fish.growth_factor[k]
        linear = clip((t.linear_end - fish.first_length[k]) / t.linear_length_growth, 0.0, growing)
        length = fish.first_length[k] + linear * t.linear_length_growth
        weight = fish.first_weight[k] + linear * t.linear_weight_growth
        final = t.asymptotic_length - (t.asymptotic_length - length) * exp(t.growth_rate * (linear - growing))
        fish.next_length[k], fish.next_weight[k] = (
            final,
            weight * exp(t.weight_exponent * log(final / length)),
        )


@kernel
def _settle(fish: Record, traits: Record, years: float) -> None:
    """End a step (equation 9). Deaths at the mean weight and growth of the mean number add up exactly."""
    t = traits
    for k in range(BLOCK):
        before, was, weight = fish.first_numbers[k], fish.first_weight[k], fish.next_weight[k]
        rate = fish.mortality[k] + fish.starvation[k] + fish.fishing[k] + fish.predation[k]
        # Under the guard, each fish that dies is replaced at once.
        guarded = fish.guarded[k] > 0
        left, mean = decay(pick(guarded, 0.0, rate * years))
        after = before * left
        at_risk = before * mean * years * (was + weight) / 2
        fish.grown[k] += (weight - was) * (before + after) / 2
        fish.eaten[k] += at_risk * fish.predation[k]
        fish.caught[k] += at_risk * fish.fishing[k]
        fish.starved[k] += at_risk * fish.starvation[k]
        fish.sum_biomass[k] += at_risk
        fish.sum_condition[k] += at_risk * fish.condition[k]
        fish.sum_numbers[k] += before * mean * years
        fish.sum_length[k] += before * mean * years * fish.length[k]

        lost = after < t.extinction_density
        kept, replaced = pick(lost, 0.0, after), pick(lost, t.guard_density, 0.0)
        fish.died[k] += at_risk * (fish.mortality[k] + fish.starvation[k]) + (after - kept) * weight
        fish.joined[k] += replaced * weight + pick(guarded, at_risk * rate, 0.0)
        fish.guarded[k] = pick(guarded | (replaced > 0), 1.0, 0.0)
        fish.numbers[k], fish.weight[k], fish.length[k] = kept + replaced, weight, fish.next_length[k]
