"""The stock zone by zone: its table, and its stable age structure in normal conditions."""

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.errors import InputError
from gridsim.core.model import Setup
from gridsim.io.tables import read_table
from gridsim.models.age_structured import biology
from gridsim.models.age_structured.settings import ZONES, AgeStructuredSettings
from gridsim.models.cohorts import mean_survival


class Stock:
    """The zones' parameters. Head counts refer to the domain's own zone areas."""

    def __init__(self, setup: Setup, settings: AgeStructuredSettings) -> None:
        self.settings, domain = settings, setup.domain
        table = read_table(settings.zones, ZONES, setup.notes)
        rows = table.rows_for("zone", domain.zones)
        column = {spec.name: table[spec.name][rows] for spec in ZONES.columns}

        given = ~np.isnan(table["mature_share"])
        if given.any() and not given.all():
            remedy = "Give a share for every zone, or for none"
            raise table.error(int(given.argmin()), "mature_share", "the cell is empty", remedy)
        mature = column["mature_share"] if given.any() else column["recruits"]
        for name, values in (("recruits", column["recruits"]), ("mature_share", mature)):
            if not values.any():
                raise InputError(f"column '{name}' is 0 in every zone", "Give some zone a value", table.file)

        to_domain = domain.zone_area / domain.nominal_area
        self.tabulated_recruits = float(column["recruits"].sum())
        self.recruits: Floats = column["recruits"] * to_domain
        self.immature_share: Floats = self.recruits / self.recruits.sum()
        self.mature_share: Floats = mature * to_domain / (mature @ to_domain)
        self.redistributes = settings.redistribution and setup.moves

        own = ~np.isnan(column["fishing_mortality"])
        if own.all() and settings.fishing_mortality:
            setup.notes.add(
                "Every zone has its own fishing mortality, so model.fishing_mortality is not used. "
                "fishing.multiplier scales them all."
            )
        by_zone = np.where(own, column["fishing_mortality"], settings.fishing_mortality)
        self.fishing_mortality = (
            float(by_zone @ self.mature_share) if own.any() else settings.fishing_mortality
        )
        """The zones' F, averaged by their shares of the mature fish."""
        self.fishing_pattern: Floats = (
            by_zone / self.fishing_mortality if self.fishing_mortality else 1.0 - own
        )
        """Each zone's F relative to that."""

        self.places = biology.Places(
            biology.share_of_growth(settings.growth, column["fishing_day"]),
            np.log(column["weight_coefficient"]),
            column["weight_exponent"],
        )
        increments = biology.increments(settings.growth, settings.oldest_age, np.ones(1))
        self.january_length: Floats = np.cumsum(increments, axis=0) - increments
        """(age, 1), cm, in normal conditions."""
        self.length: Floats = self.january_length + increments * self.places.grown
        """(age, zone), cm, in the middle of the fishing season."""

    def entering(self, natural_mortality: Floats | float) -> Floats:
        """How many fish enter the model for each of the table's recruits."""
        recruitment = self.settings.recruitment
        years = 0 if recruitment.counted_at_age is None else recruitment.counted_at_age - recruitment.age
        return recruitment.multiplier * np.exp(natural_mortality * years)

    def shares(self, mature: Floats, total: Floats) -> Floats:
        """The fish (..., zone) that each zone is due, of so many mature fish (...) in a total."""
        immature = np.maximum(total - mature, 0)
        return mature[..., None] * self.mature_share + immature[..., None] * self.immature_share

    def cohort(self, fishing_mortality: Floats, natural_mortality: Floats) -> tuple[Floats, Floats]:
        """One recruit's fish (..., age, zone) in January and as a yearly mean. F and M have one shape."""
        length = self.length[self.settings.recruitment.age :]
        maturity = biology.ogive(self.settings.maturity, length)
        killed = biology.Selectivity.at(length, self.settings).killed * self.fishing_pattern
        mortality = natural_mortality[..., None, None] + fishing_mortality[..., None, None] * killed
        january = np.empty_like(mortality)
        alive = np.broadcast_to(self.immature_share, january[..., 0, :].shape)
        for age in range(len(length)):
            if self.redistributes:
                alive = self.shares(alive @ maturity[age], alive.sum(axis=-1))
            january[..., age, :] = alive
            alive = alive * np.exp(-mortality[..., age, :])
        return january, january * mean_survival(mortality)

    def per_recruit(self, fishing_mortality: Floats, natural_mortality: Floats) -> dict[str, Floats]:
        """The tonnes that one recruit gives in its life, and its spawning biomass summed over its years."""
        fishing, natural = np.broadcast_arrays(fishing_mortality, natural_mortality)
        length = self.length[self.settings.recruitment.age :]
        _, mean_numbers = self.cohort(fishing, natural)
        biomass = mean_numbers * self.places.weight(length)
        selectivity = biology.Selectivity.at(length, self.settings)
        fished = biomass * self.fishing_pattern * fishing[..., None, None]
        return {
            "yield": (fished * selectivity.landed).sum(axis=(-2, -1)),
            "discards": (fished * selectivity.discarded).sum(axis=(-2, -1)),
            "spawning_biomass": (biomass * biology.ogive(self.settings.maturity, length)).sum(axis=(-2, -1)),
        }
