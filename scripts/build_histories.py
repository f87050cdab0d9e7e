"""Rebuild the files of the three bundled histories from their sources, or score the histories.

python scripts/build_histories.py figures FOLDER [REGION...]   # the forcing, catches and recruits
python scripts/build_histories.py fit FOLDER [REGION...]       # the habitats, with a map for each year
python scripts/build_histories.py score FOLDER [REGION...]     # prints the scores that the reports quote

regions/README.md lists what FOLDER holds.
"""

import argparse
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from data import yearly_figures

import gridsim

REGIONS = Path(__file__).resolve().parents[1] / "regions"
LAST_TRAINING_YEAR = 2009
"""When scoring. The bundled habitats are fitted to all years."""
GULF_COLUMNS = {
    "pollock": "pollock_kg_km2",
    "flatfish": "flatfish_kg_km2",
    "rockfish": "rockfish_kg_km2",
    "other gadids": "pacific_cod_kg_km2",
}
UNSURVEYED_BOTTOM_DWELLERS = ["other demersal", "crustaceans", "benthos"]
OFFSHORE = [3, 6, 9, 12, 15]
"""The Gulf's zones beyond 1,000 m. Each follows the shelf and the slope of its stretch of coast."""


@dataclass(frozen=True)
class History:
    figures: Callable[[Path], None]
    surveys: dict[str, int]
    """Each file of hauls, with the last year that is taken from it."""
    columns: dict[str, str]
    assumed_movement: str = "movement.csv"
    covariates: tuple[str, ...] = ("depth", "map")
    same_gear_from: int = 0


HISTORIES = {
    "bering": History(
        yearly_figures.bering,
        {"ebs_hauls_to_2019.csv": 2019, "nbs_hauls_to_2019.csv": 2019},
        {"pollock": "pollock_kg_km2"},
        "history/movement.csv",
        ("depth", "map", "bottom_temperature"),
    ),
    "gulf-of-alaska": History(yearly_figures.gulf_of_alaska, {"goa_hauls_to_2019.csv": 2019}, GULF_COLUMNS),
    "columbia-vancouver": History(
        yearly_figures.columbia_vancouver,
        {"westcoast_hauls.csv": 2002, "westcoast_hauls_to_2019.csv": 2019},
        {"english sole": "english_sole_kg_km2"},
        same_gear_from=2003,
    ),
}


def hauls(region: str, sources: Path) -> pd.DataFrame:
    history = HISTORIES[region]
    tables = [
        pd.read_csv(sources / "surveys" / file).query(f"year <= {last}")
        for file, last in history.surveys.items()
    ]
    return pd.concat(tables)[["year", "date", "lat_start", "lon_start", "depth_m", *history.columns.values()]]


def survey(region: str, sources: Path) -> dict[str, Any]:
    """The arguments that `fit` and `skill` share."""
    arguments = {"observed": hauls(region, sources), "group": HISTORIES[region].columns, "maps": False}
    if region == "bering":
        names = {"year": "year", "age": "age", "sel_bts": "selectivity", "wt_bts": "weight"}
        at_age = pd.read_csv(sources / "surveys" / "pollock_at_age.csv", usecols=list(names))
        arguments["selectivity"] = at_age.rename(columns=names).dropna()
    return arguments


def gulf_biomass(sources: Path, last: int) -> pd.DataFrame:
    """Livingston's total of each group, with the bottom-dwellers shared anew among her zones.

    The web holds each zone's total, so a surveyed group's shares come from a lone stock fitted to its hauls.
    """
    published = pd.read_csv(REGIONS / "gulf-of-alaska" / "biomass.csv", index_col="zone")
    shares = published.astype(float)
    for group in UNSURVEYED_BOTTOM_DWELLERS:
        shares.loc[OFFSHORE, group] = 0
    gulf = gridsim.Scenario.load("gulf-of-alaska/history").as_toml()["region"]
    for group, column in GULF_COLUMNS.items():
        changes = {f"region.{key}": value for key, value in gulf.items()} | {
            "movement.table": pd.DataFrame([{"group": "stock", "dispersal": 200}]),
            "region.resolution": 15,
            "time.spin_up": 0,
        }
        found = gridsim.fit(
            "example-stock", hauls("gulf-of-alaska", sources), group={"stock": column}, train=(1, last),
            covariate=["depth", "map"], set=changes, maps=False,
        )  # fmt: skip
        totals = gridsim.run(found.scenario, years=1).summarize().query("variable == 'biomass'")
        shares[group] = totals.set_index("area")["value"][published.index.astype(str)].to_numpy()
        shares.loc[OFFSHORE, group] = 0
    return (shares / shares.sum() * published.sum()).round().astype(int)


def fit(region: str, sources: Path, last: int, out: Path | None = None, **more: Any) -> Any:
    """From the assumed habitat."""
    table = f"bundled:regions/{region}/{HISTORIES[region].assumed_movement}"
    changes = {"movement.table": table, "movement.habitat": "default", **more.pop("set", {})}
    return gridsim.fit(
        f"{region}/history", out=out, train=(1, last), covariate=HISTORIES[region].covariates, yearly=True,
        set=changes, **survey(region, sources), **more,
    )  # fmt: skip


def refit(region: str, sources: Path) -> None:
    bundled = REGIONS / region / "history"
    if region == "gulf-of-alaska":
        gulf_biomass(sources, 2019).to_csv(bundled / "biomass.csv")
    with tempfile.TemporaryDirectory() as scratch:
        found = fit(region, sources, 2019, out := Path(scratch))
        shutil.copyfile(out / "movement.csv", bundled / "movement-fitted.csv")
        for file in out.glob("habitat-*.nc"):
            shutil.copyfile(file, bundled / file.name)
    show(region, found.parameters, *found.notes, found.skill.overview())


def score(region: str, sources: Path) -> None:
    """The maps of a fit to the earlier hauls alone, and the totals, which are fitted to no hauls."""
    changes = {}
    if region == "gulf-of-alaska":
        changes["model.biomass"] = gulf_biomass(sources, LAST_TRAINING_YEAR).reset_index()
    skill = fit(region, sources, LAST_TRAINING_YEAR, set=changes).skill
    show(region, skill.overview())
    totals = gridsim.Simulation(f"{region}/history", boxes=True).run().set_index("year")
    same_gear = skill.matched.query(f"year >= {HISTORIES[region].same_gear_from}")
    for group, own in same_gear.groupby("group"):
        caught, ours = own.groupby("year")["observed"].mean(), totals["biomass"][totals["group"] == group]
        print(
            f"{group}: the mean catch of {caught.index[0]}–{caught.index[-1]} varies "
            f"{caught.max() / caught.min():.1f}-fold, and correlates {caught.corr(ours):.2f} with the biomass"
        )


def show(*items: str | pd.DataFrame) -> None:
    for item in items:
        print(item if isinstance(item, str) else item.round(2).to_string(index=False), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("job", choices=["figures", "fit", "score"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("regions", nargs="*", default=list(HISTORIES))
    arguments = parser.parse_args()
    for name in arguments.regions:
        if arguments.job == "figures":
            HISTORIES[name].figures(arguments.folder)
        else:
            (refit if arguments.job == "fit" else score)(name, arguments.folder)
