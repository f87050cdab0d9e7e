"""What a report shows of a run's drivers: the seasons of its forcings, and its response curves."""

from typing import Any

import numpy as np
import pandas as pd

from gridsim.core.vocabulary import Output
from gridsim.io.export import pretty_units
from gridsim.results.areas import AreaSet
from gridsim.results.stored import StoredRun


def forcings(run: StoredRun) -> list[Output]:
    """The stored forcings, those that the scenario changes first."""
    given = run.fact("settings").get("forcing", {})
    changed = [name for name, one in given.items() if any(map(one.get, ("file", "offset", "trend")))]
    return sorted(run.forcing.values(), key=lambda one: one.name.removeprefix("forcing_") not in changed)


def seasons(run: StoredRun, zones: AreaSet) -> pd.DataFrame | None:
    """Each forcing by month in the last year, as a summary over the run's zones, if the run stored that."""
    tables = []
    for name, values in run.fact("seasons", {}).items():
        month, area = np.indices(np.shape(values)).reshape(2, -1)
        output = run.forcing.get(name) or run.forcing[f"forcing_{name}"]
        columns = {"area": np.array(zones.names)[area], "year": run.years[-1], "month": month + 1}
        columns |= {"group": "all", "variable": output.name, "value": np.ravel(values), "units": output.units}
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True) if tables else None


def responses(run: StoredRun, opening: str = "") -> list[dict[str, Any]]:
    """The run's response curves, each with its words. `opening` starts their captions."""
    curves = []
    for curve in run.fact("responses", []):
        name, units = curve["name"].replace("_", " "), pretty_units(curve["units"] or "")
        across = curve["forcing"].replace("_", " ") + " anomaly" * (curve["by"] == "anomaly")
        remark = f"Met: {_range(curve['met'], units)}."
        if curve["known"]:
            remark += f" Known: {_range(curve['known'], units)}."
        if curve["relative"]:
            remark += " The run divides this factor by its value in normal conditions."
        words = {
            "caption": f"{opening}{name}: {curve['acts_on']} of {run.spelt(curve['group'])}",
            "across": f"{across} ({units})" if units else across,
            "remark": remark,
            "factor": [value if np.isfinite(value) else None for value in curve["factor"]],
        }
        curves.append({key: curve[key] for key in ("name", "x", "met", "known")} | words)
    return curves


def _range(ends: list[float], units: str) -> str:
    texts = (
        f"{round(end, 2) if abs(end) >= 10 else float(f'{end:.3g}'):g}".replace("-", "−") for end in ends
    )
    return f"{' to '.join(dict.fromkeys(texts))} {units}".strip()
