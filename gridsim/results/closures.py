"""The outlines of a run's closures, which result.nc keeps for its maps."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import shapely
from shapely import Geometry

from gridsim.core.domain import Domain
from gridsim.core.errors import find
from gridsim.core.months import ALL_YEAR

if TYPE_CHECKING:
    from gridsim.results.selection import Period
    from gridsim.results.stored import StoredRun
    from gridsim.scenario.fishing import ClosureSettings


def closure_facts(closures: Mapping[str, ClosureSettings], domain: Domain) -> dict[str, dict]:
    """Each closure's outline, as WKB in the domain's projection, with its years and months."""
    facts = {}
    for name, closure in closures.items():
        names, outlines = list(domain.zones), list(domain.outlines)
        if closure.areas is not None:
            from gridsim.geo.overlay import _near as near
            from gridsim.geo.polygons import read_areas

            areas = read_areas(closure.areas, closure.field, closure.crs, layer=closure.layer)
            names, outlines = list(areas["name"]), near(areas, domain)
        if closure.names:
            outlines = [
                outlines[find(one, names, "area", f"fishing.closures.{name}")] for one in closure.names
            ]
        outline = shapely.union_all(outlines).simplify(domain.water.envelope.length / 1e5)
        years = [closure.first_year, closure.last_year]
        facts[name] = {"outline": outline.wkb_hex, "years": years, "months": list(closure.months)}
    return facts


def closed_areas(run: StoredRun, periods: Sequence[Period]) -> dict[str, Geometry]:
    """The closures that are in force in any of some periods. Older results have none to show."""
    found = {}
    for name, closure in run.fact("closures", {}).items():
        first, last = closure["years"]
        for period in periods:
            in_years = (first is None or first <= period.last) and (last is None or period.first <= last)
            if in_years and set(period.months or ALL_YEAR) & set(closure["months"]):
                found[name] = shapely.from_wkb(closure["outline"])
    return found
