"""A made-up stock, worked forward and written in the layouts of Stock Synthesis 3.24 and 3.30."""

from types import SimpleNamespace

import numpy as np

YEARS = range(2000, 2004)
LEVELS = {1: [0.1, 0.3, 0, 0.2], 2: [0.2, 0.1, 0, 0.1]}
SELECTIVITY = {1: np.array([0.1, 0.5, 1, 1]), 2: np.array([0, 1, 1, 0.5])}
WEIGHT = {1: np.array([0.2, 1, 2, 4]), 2: np.array([0.2, 0.8, 1.5, 2])}
MATURITY = np.array([0, 0.2, 0.8, 1])
NATURAL = {1: 0.2, 2: 0.25}


def line(*cells):
    return " ".join(
        f"{x:.7g}" if isinstance(x, float) else str(x) for one in cells for x in np.atleast_1d(one)
    )


def report(old=False, seasons=1, birth=1, ogive=True, eggs=1.0, sexes=(1, 2), counted=1.0):
    """Two sexes, two fleets and two like areas. Returns the text, and the stock's true totals."""
    truth = SimpleNamespace(biomass=np.zeros(4), spawners=np.zeros(4), catch=np.zeros(4))
    numbers, catches, selex, weights, biology, mortality = [], [], [], [], [], []
    for sex in sexes:
        fish, weight, natural = np.array([500.0, 400, 300, 600]), WEIGHT[sex], NATURAL[sex]
        fecund = eggs * MATURITY * weight * (sex == 1)
        for year in range(1998, 2006):
            era = {1998: "VIRG", 1999: "INIT"}.get(year, "TIME" if year in YEARS else "FORE")
            recruits, fish[0] = 450.0 if era == "VIRG" else 500.0 + 100 * (year % 2), 0
            for season in range(1, seasons + 1):
                fish[0] += recruits * (season == birth)
                morph = (1, sex, 1, 1, sex) if old else (1, sex, 1, 1, 1, sex)
                for area in (1, 2):
                    numbers.append(line(area, *morph, year, season, year, "B", era, fish / 2))
                    numbers.append(line(area, *morph, year, season, year + 0.5, "M", era, fish / 3))
                    mortality.append(line(area, *morph, year, season, year, "B", era, [natural] * 4))
                if year == 2000 or not old:
                    weights.append(line(sex, year, season, weight))
                if era != "TIME":
                    continue
                now = year - 2000
                if season == 1:
                    truth.biomass[now] += fish @ weight
                    truth.spawners[now] += counted * fish @ fecund
                    selex += [line("Fecund", "NA", year, 1, sex, sex, "label", fecund)] * (sex == 1)
                fishing = {fleet: LEVELS[fleet][now] * SELECTIVITY[fleet] for fleet in LEVELS}
                total = natural + sum(fishing.values())
                for fleet, rate in fishing.items():
                    caught = fish * rate / total * -np.expm1(-total / seasons)
                    kind = () if old else ("dead",)
                    catches.append(line(1, fleet, sex, "XX XX", *kind, sex, year, season, "XX TIME", caught))
                    selex.append(line("bodywt", fleet, year, season, sex, sex, "label", weight + fleet / 10))
                    truth.catch[now] += caught @ (weight + fleet / 10)
                fish = fish * np.exp(-total / seasons)
            if era == "TIME":
                fish = np.array([0, fish[0], fish[1], fish[2] + fish[3]])
        for season in range(1, seasons + 1):
            for age in range(4):
                mature = MATURITY[age], 1 if ogive else -1, fecund[age], fecund[age] / eggs
                biology.append(line(season, sex, sex, age, natural, weight[age], *mature))
    sex, ages = "Gender" if old else "Sex", "0 1 2 3"
    morph = f"Area Bio_Pattern {sex} BirthSeas {'SubMorph' if old else 'Settlement Platoon'} Morph"
    by_morph = f"{morph} Yr Seas Time Beg/Mid Era {ages}"
    label = " SPB" if old else "SSB"
    sections = [
        ("DEFINITIONS", f"Season_Durations{'' if old else ':'} {line([1 / seasons] * seasons)}", []),
        (
            "PARAMETERS",
            "Num Label Value Active_Cnt",
            ["1 SR_LN(R0) 6.8 1", "2 SR_BH_steep 0.7 _", "3 FracFemale_GP_1 0.5"],
        ),
        (
            "DERIVED_QUANTITIES",
            "Label Value",
            [line(f"{label}_{y}", truth.spawners[y - 2000]) for y in YEARS],
        ),
        ("AGE_SELEX", f"Asel_is_age_selectivity_alone\nFactor Fleet Yr Seas {sex} Morph Label {ages}", selex),
        ("NUMBERS_AT_AGE", by_morph, numbers),
        (
            "CATCH_AT_AGE",
            f"Area Fleet {sex}  XX XX {'' if old else 'Type '}Morph Yr Seas XX Era {ages}",
            catches,
        ),
        ("Natural_Mortality", f"Bio_Pattern Gender BirthSeas Seas {ages}", ["1 1 1 1 9 9 9 9"])
        if old
        else ("Natural_Mortality", f"Method: 0\n{by_morph}", mortality),
        (
            "Biology_at_age_in_endyr" + "_with_CV=f(LAA)" * old,
            f"Seas Morph {sex} {'Age' if old else 'int_Age'} M Wt_Beg Len_Mat Age_Mat Mat*Fecund "
            + ("Mat_Bio" if old else "Mat_F_wtatage"),
            biology,
        ),
        ("MEAN_BODY_WT(begin)", f"{'morph year season' if old else 'Morph Yr Seas'} {ages}", weights),
    ]
    parts = [f"#V3.{24 if old else 30}\n_Stock_Synthesis_", "\n".join(f"X {one[0]}" for one in sections)]
    parts += ["\n".join([title + " report:1" * (not old), head, *rows]) for title, head, rows in sections]
    return "\n\n".join(parts) + "\n", truth
