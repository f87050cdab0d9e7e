"""The keys and tables of the foraging-arena model. The groups and the diet are in Rpath's layout."""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from gridsim.core.settings import ModelSettings, RasterFile, TableFile
from gridsim.core.table_spec import GROUP, Column, TableSpec

UNKNOWN = math.nan
CONSUMER, PRODUCER, DETRITUS, FLEET = range(4)
IMPORT = "Import"
"""The diet's row for food that is eaten outside the region."""

LEAST_VULNERABILITY = 1.0001

GROUPS = TableSpec(
    "Rpath's model table: a row for each group and fleet. An empty cell is solved for.",
    keys=(Column("Group", "Name of the group or fleet.", kind="text"),),
    columns=(
        Column(
            "Type",
            "0 consumer, 1 producer, 2 detritus, 3 fleet; from 0 to 1, a mixotroph's share of production.",
            maximum=3,
        ),
        Column("Biomass", "Mean biomass over the region.", "t/km²", default=UNKNOWN),
        Column("PB", "Production over biomass.", "per year", default=UNKNOWN),
        Column("QB", "Consumption over biomass.", "per year", default=UNKNOWN),
        Column("EE", "The share of production that is eaten, caught or accumulated.", default=UNKNOWN),
        Column("ProdCons", "Production over consumption; gives PB or QB from the other.", default=UNKNOWN),
        Column("BioAcc", "Biomass accumulation.", "t/km² a year", default=0, minimum=None),
        Column("Unassim", "The share of food that is not assimilated.", default=0, maximum=1),
        Column("DetInput", "Detritus that enters this pool from outside.", "t/km² a year", default=0),
        Column("BioAccRate", "Further accumulation, over biomass.", "per year", default=0, minimum=None),
        Column("Immigration", "Biomass that enters the region.", "t/km² a year", default=0),
        Column("Emigration", "Biomass that leaves the region.", "t/km² a year", default=0),
        Column("EmigRate", "Further emigration, over biomass.", "per year", default=0),
    ),
    others=Column(
        "DETRITUS, FLEET, FLEET.disc",
        "The share of the row's dead matter that goes to each detritus pool; then each fleet's landings, and "
        "its discards, in t/km² a year. Columns with other names are taken in this order.",
        default=0,
    ),
)

_PREY = Column("Group", f"The prey, or {IMPORT}. This first column may have any heading.", kind="text")

DIET = TableSpec(
    "Rpath's diet table: a row for each prey, and a column for each predator.",
    keys=(_PREY,),
    others=Column("PREDATOR", "The prey's share of this predator's diet. A column sums to 1.", default=0),
)

VULNERABILITIES = TableSpec(
    "Vulnerabilities of single links, laid out like the diet. Rows and columns may be left out.",
    keys=(_PREY,),
    others=Column("PREDATOR", "Default: the predator's.", default=UNKNOWN, minimum=LEAST_VULNERABILITY),
)

BY_GROUP = (
    Column("vulnerability", "Of all its prey to this group.", default=UNKNOWN, minimum=LEAST_VULNERABILITY),
    Column("q10", "Factor on its rates for 10 °C of warming.", default=UNKNOWN, positive=True, maximum=20),
    Column(
        "foraging_adjustment",
        "How fast it adjusts its foraging time.",
        "per month",
        default=UNKNOWN,
        maximum=1,
    ),
    Column("max_foraging_time", "Its longest foraging time, over the first.", default=UNKNOWN, minimum=1),
    Column("foraging_mortality", "The share of its M0 that follows that time.", default=UNKNOWN, maximum=1),
    Column("switching", "The power with which it turns to plentiful prey.", default=UNKNOWN, maximum=10),
    Column("exposure", "Factor on its predators' search where its habitat is poor.", default=UNKNOWN),
)
"""Keys of the model that a group may set for itself."""

TRAITS = TableSpec(
    "Values by group. An empty number, or a group without a row, takes the model's key of the same name.",
    keys=(GROUP,),
    columns=(
        *BY_GROUP,
        Column(
            "class",
            "Its column in the who-eats-whom table, such as mammals. Default: among the modelled groups.",
            kind="name",
            default="",
        ),
    ),
)

_STOCK = Column("StGroupNum", "The number of the species.", kind="integer")

STANZA_GROUPS = TableSpec(
    "Rpath's table of multi-stanza species.",
    keys=(_STOCK,),
    columns=(
        Column("StanzaGroup", "Its name.", kind="text", default=""),
        Column("nstanzas", "How many stanzas it has; only checked.", kind="integer", default=0),
        Column("VBGF_Ksp", "Von Bertalanffy's K.", "per year", positive=True, maximum=100),
        Column("VBGF_d", "The power of weight in consumption.", default=2 / 3, positive=True, maximum=0.95),
        Column("Wmat", "Weight at maturity, over the asymptotic weight.", maximum=1),
        Column("BAB", "The rate at which the stock has been growing.", "per year", default=0, minimum=None),
        Column("RecPower", "Recruits are in proportion to this power of the eggs.", default=1),
        Column(
            "FixedFecundity", "1 if eggs follow age, and not weight.", kind="integer", default=0, maximum=1
        ),
    ),
)

STANZAS = TableSpec(
    "Rpath's table of stanzas. A stanza's empty Biomass and QB follow from those of the leading stanza.",
    keys=(Column("Group", "A consumer of the model table.", kind="text"),),
    columns=(
        _STOCK,
        Column("StanzaNum", "Not used: stanzas are ordered by age.", default=0),
        Column("GroupNum", "Not used: groups are found by name.", default=0),
        Column("First", "Its first age.", "months", kind="integer", maximum=2400),
        Column(
            "Last", "Its last age; only checked. The oldest stanza has no end.", "months", default=UNKNOWN
        ),
        Column("Z", "Total mortality. Default: its PB.", "per year", default=UNKNOWN, positive=True),
        Column("Leading", "TRUE for the stanza whose Biomass and QB lead.", kind="text", default=""),
        Column("SpawnProp", "The share of its mature fish that spawn.", default=1, maximum=1),
    ),
)

FISHING_MORTALITY = "fishing_mortality"
BY_FLEET = ("landing_rate", "discard_rate")
BY_LINK = ("search_rate", "vulnerability", "arena_area")
NUTRIENTS = "nutrients"
_FACTORS = ("production", "other_mortality", "detritus_import", "recruitment", *BY_LINK)
_LINKS_PREY = Column("prey", f"For {', '.join(BY_LINK)}; the group is its predator.", kind="name", default="")

DRIVERS = TableSpec(
    "Series that drive single groups. A row holds for its own year or month alone.",
    keys=(
        Column("year", "The year.", kind="integer"),
        Column("month", "1 to 12. Default: the whole year.", kind="integer", default=0, maximum=12),
        Column("group", f"Name of the group. Empty for `{NUTRIENTS}`.", kind="name", default=""),
        Column(
            "driver",
            "`fishing_mortality` sets the group's F over the region, per year, and `biomass` holds it at so "
            "many t/km². `landing_rate` and `discard_rate` are one fleet's F at an effort of 1. "
            "The others are factors.",
            kind="name",
            choices=(FISHING_MORTALITY, "biomass", *BY_FLEET, *_FACTORS, NUTRIENTS),
        ),
        Column("fleet", "For `landing_rate` and `discard_rate`.", kind="name", default=""),
        _LINKS_PREY,
    ),
    columns=(Column("value", "The driver's value."),),
)

PRODUCTION_ANOMALY = TableSpec(
    "Factors on the growth of all producers. A year without a row has 1.",
    keys=(Column("year", "The year.", kind="integer"),),
    columns=(Column("factor", "The factor."),),
)

_FUNCTION = Column("function", "The name of a mediation function.", kind="name")

MEDIATION = TableSpec(
    "The rates that mediation functions multiply.",
    keys=(_FUNCTION, GROUP, Column("acts_on", "The rate.", kind="name", choices=_FACTORS), _LINKS_PREY),
    columns=(),
)

MEDIATORS = TableSpec(
    "A function's x is a weighted sum of biomasses and efforts, over that sum in the balanced web.",
    keys=(_FUNCTION, Column("mediator", "A group or a fleet.", kind="name")),
    columns=(Column("weight", "Of its biomass in t/km², or of its relative effort.", default=1),),
)

MEDIATION_CURVES = TableSpec(
    "Points that are joined by straight lines. A curve is level beyond its ends.",
    keys=(_FUNCTION, Column("x", "The mediators' sum, over its balanced value.")),
    columns=(Column("factor", "It is divided by the factor at an x of 1."),),
)

TABLES = {
    "groups": GROUPS,
    "diet": DIET,
    "stanza_groups": STANZA_GROUPS,
    "stanzas": STANZAS,
    "traits": TRAITS,
    "vulnerabilities": VULNERABILITIES,
    "drivers": DRIVERS,
    "production_anomaly": PRODUCTION_ANOMALY,
    "mediation": MEDIATION,
    "mediators": MEDIATORS,
    "mediation_curves": MEDIATION_CURVES,
}


class ArenaSettings(ModelSettings):
    groups: TableFile = Field(description="Rpath's model table.")
    diet: TableFile = Field(description="Rpath's diet table.")
    stanza_groups: TableFile | None = Field(None, description="Rpath's table of multi-stanza species.")
    stanzas: TableFile | None = Field(None, description="Rpath's table of their stanzas.")
    convention: Literal["rpath", "ewe"] = Field(
        "rpath",
        description='With "ewe", as in Ecopath with Ecosim, a mixotroph eats its whole QB, a diet may have '
        "any sum, and detritus of which more is eaten than enters is supplied from outside.",
    )
    equations: Literal["rpath", "ecosim", "ecospace"] = Field(
        "rpath",
        description="Whose dynamics to follow where they differ: in imported food, the prey's foraging time, "
        "and the stanzas' demand for food. \"ecospace\" adds its use of habitat capacity to Ecosim's.",
    )
    steps: Literal["adaptive", "monthly"] = Field(
        "adaptive",
        description='"adaptive" solves the equations closely. "monthly" takes Ecosim\'s steps, in which '
        "plankton and other fast groups lag, and so gives its results.",
    )
    vulnerability: float = Field(
        2,
        ge=LEAST_VULNERABILITY,
        description="The factor by which a predator's growing numbers can at most raise a prey's mortality. "
        "Near 1 control is from the bottom up; large values give Lotka–Volterra dynamics.",
    )
    handling: float = Field(
        1000,
        ge=LEAST_VULNERABILITY,
        description="The factor by which plentiful prey can at most raise a predator's intake of it.",
    )
    q10: float = Field(
        2, gt=0, le=20, description="Factor on feeding and other mortality for 10 °C above normal."
    )
    foraging_adjustment: float = Field(
        0,
        ge=0,
        le=1,
        description="How fast consumers adjust their foraging time to keep their ration, per month. "
        "Ecosim's default is 0.5.",
    )
    max_foraging_time: float = Field(2, ge=1, description="The longest foraging time, over the first.")
    min_foraging_time: float = Field(0.1, ge=0, lt=1, description="The shortest, over the first.")
    foraging_mortality: float = Field(
        0, ge=0, le=1, description="The share of other mortality that is in proportion to foraging time."
    )
    switching: float = Field(
        0, ge=0, le=10, description="The power with which predators turn their search to plentiful prey."
    )
    exposure: float = Field(
        1, ge=0, description="Factor on the search for a prey where its habitat is under a tenth of its best."
    )
    widen_arenas: bool = Field(
        True,
        description="With Ecospace's equations, raise the vulnerability of a prey to a predator that has "
        "less habitat than it has.",
    )
    hold_biomass: bool = Field(
        False,
        description="Calibrate each group's growth during the spin-up, so that the region keeps Ecopath's "
        "biomasses in spite of habitats and fishing grounds.",
    )
    relative_production: RasterFile | None = Field(
        None, description="A map that multiplies the nutrients, over its mean. It needs `free_nutrients`."
    )
    free_nutrients: float | None = Field(
        None,
        gt=0,
        lt=1,
        description="The share of all nutrients that no biomass holds in the balanced web. The smaller it "
        "is, the more they limit production. Default: no limit.",
    )
    mediation: TableFile | None = Field(None, description="Rates that depend on other groups or on fleets.")
    mediators: TableFile | None = Field(None, description="The groups and fleets on which they depend.")
    mediation_curves: TableFile | None = Field(None, description="How they depend on them.")
    traits: TableFile | None = Field(
        None, description="Vulnerability, Q10, foraging time, switching and class by group."
    )
    vulnerabilities: TableFile | None = Field(None, description="Vulnerability by prey and predator.")
    drivers: TableFile | None = Field(
        None, description="Series of F, biomass or production for single groups."
    )
    production_anomaly: TableFile | None = Field(None, description="A factor on all producers, by year.")
    max_turnover: float | None = Field(
        None,
        ge=12,
        description="Groups that turn over faster than this, per year, are slowed to it. Their equilibrium "
        "is unchanged, and the run takes longer steps.",
    )
    seasonal_production: bool = Field(
        False,
        description="Apply the seasonal cycle of `primary_production`, besides its map and anomalies.",
    )
    allow_unbalanced: bool = Field(
        False, description="Run a web in which an EE exceeds 1, with a negative other mortality."
    )

    @model_validator(mode="after")
    def _tables_that_go_together(self) -> Self:
        if (self.stanza_groups is None) != (self.stanzas is None):
            raise ValueError("stanzas need two tables. Give both `stanza_groups` and `stanzas`")
        if self.mediation and not (self.mediators and self.mediation_curves):
            raise ValueError("mediation needs three tables. Give `mediators` and `mediation_curves` too")
        if self.relative_production and not self.free_nutrients:
            raise ValueError("relative_production acts through nutrients. Give `free_nutrients` too")
        return self
