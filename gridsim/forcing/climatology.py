"""The bundled climatologies on the cells of a domain. Nearly every run needs them, so they are cached."""

import gc
from pathlib import Path
from typing import Any

from gridsim.core.bundled import bundled
from gridsim.core.domain import Domain
from gridsim.core.errors import Notes
from gridsim.forcing.opening import open_reading
from gridsim.forcing.quantities import QUANTITIES
from gridsim.forcing.request import Request
from gridsim.forcing.series import Signal, repeating
from gridsim.io.cache import cached, cells_of
from gridsim.scenario.forcing import ForcingSettings

REACH = 3000
"""km. They must serve any region, and have wide gaps in ice-covered seas."""

_NEAR = 700
"""km. A value from farther away than this is worth a note."""

_MANY_CELLS = 50_000


def climatology_file(name: str) -> Path | None:
    """The bundled climatology of a forcing, if it has one."""
    return file if name in QUANTITIES and (file := bundled("forcing", f"{name}.nc")).exists() else None


def bundled_climatology(name: str, domain: Domain, point: tuple[float, float] | None, notes: Notes) -> Signal:
    file = bundled("forcing", f"{name}.nc")

    def regrid() -> dict[str, Any]:
        # How a bundled file reaches the coast is in the manual, and no news to the user of each run.
        settings = ForcingSettings(point=point, reach=REACH)
        series = open_reading(Request(name, file, settings, domain, Notes(), True)).main
        series.check(0, 12)
        regridder = series.records.source.regridder
        return {
            "months": [series.slot(month) for month in range(12)],
            "farthest": regridder and regridder.farthest,
        }

    made = cached("climatology", (name, file, point, cells_of(domain)), regrid)
    if domain.size > _MANY_CELLS:
        gc.collect()  # the spent reading refers to itself, and would hold its weights throughout the run
    if made["farthest"] > _NEAR:
        notes.add(
            f"{name}: the bundled climatology has no water near some cells, which take values "
            f"from up to {made['farthest']:.0f} km away. Give another as forcing.{name}.reference."
        )
    return repeating(list(made["months"]))
