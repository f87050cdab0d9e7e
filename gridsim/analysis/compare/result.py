"""A comparison, as the Python API shows it."""

from dataclasses import dataclass, field

import pandas as pd

from gridsim.analysis.compare.means import regional
from gridsim.core.arrays import ratio
from gridsim.core.vocabulary import BIOMASS
from gridsim.results.display import as_html, as_text
from gridsim.results.selection import Period


@dataclass(frozen=True)
class Comparison:
    """How one run differs from a base run."""

    table: pd.DataFrame = field(repr=False)
    """The columns area, year, group, variable, base, other, change, percent_change and units."""
    differences: pd.DataFrame = field(repr=False)
    """The columns kind ("setting", "input" or "software"), key, base and other."""
    notes: list[str]
    means: pd.DataFrame = field(repr=False)
    """`table` averaged over the years first_year to last_year. Its column swing is how far a run strays by
    itself in those years: half its range about its linear trend, for the run in which that is larger."""
    warnings: list[str]
    """Either run's warnings, and the changes that are smaller than the runs' own swings."""
    title: str

    def __str__(self) -> str:
        return as_text(*self._display())

    def _repr_html_(self) -> str:
        return as_html(*self._display())

    def _display(self) -> tuple[str, list[str], list[str], pd.DataFrame, list[str]]:
        return self.title, [mean_heading(self)], self.warnings, self.mean_overview(), self.notes

    def mean_overview(self) -> pd.DataFrame:
        """A row for each group: the region's mean biomass in both runs, and changes in the period's means."""
        table, biomass = _overview(self.means, "biomass"), regional(self.means, BIOMASS.name)
        swing = 100 * ratio(biomass["swing"].to_numpy(), biomass["base"].to_numpy())
        table.insert(4, "swing (± %)", swing.round(2))
        return table

    def overview(self) -> pd.DataFrame:
        """A row for each group: the region's biomass in both runs, and changes, in the last shared year."""
        year = self.table["year"].max()
        return _overview(self.table[self.table["year"] == year], f"biomass {year}")


def _overview(rows: pd.DataFrame, heading: str) -> pd.DataFrame:
    biomass = regional(rows, BIOMASS.name)
    columns = {f"{run} {heading} (t)": biomass[run] for run in ("base", "other")}
    for name in (BIOMASS.name, "catch", "consumed"):
        if len(own := regional(rows, name)):
            columns[f"{name} change (%)"] = own["percent_change"].round(2) + 0.0
    return pd.DataFrame(columns, index=biomass.index).reset_index()


def mean_heading(comparison: Comparison) -> str:
    period = Period(*comparison.means[["first_year", "last_year"]].iloc[0])
    return f"Whole region, {period}"


def by_run(base: list[str], other: list[str]) -> list[str]:
    """Two runs' notes or warnings, each once, with the run that it belongs to."""
    return [
        f"{'Other run' if text not in base else 'Base run' if text not in other else 'Both runs'}: {text}"
        for text in dict.fromkeys([*base, *other])
    ]
