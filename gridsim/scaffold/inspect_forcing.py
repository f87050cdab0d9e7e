"""How a forcing file is understood, and its mean over a region."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gridsim.core.errors import InputError, Notes
from gridsim.core.names import counted
from gridsim.forcing.future import Joined, join
from gridsim.forcing.opening import Reading, open_reading
from gridsim.forcing.quantities import OTHER_COMPONENT
from gridsim.forcing.request import Request
from gridsim.forcing.timeline import ABSENT
from gridsim.geo.build import build_domain
from gridsim.io.calendars import date_text
from gridsim.regrid.stencil import percent
from gridsim.scenario.forcing import checked_name
from gridsim.scenario.inheritance import nested
from gridsim.scenario.options import split_variable, with_options
from gridsim.scenario.settings import Scenario, ScenarioLike

if TYPE_CHECKING:
    import xarray as xr


def inspect_forcing(
    file: "str | Path | xr.DataArray | xr.Dataset | pd.DataFrame | pd.Series",
    name: str,
    region: ScenarioLike,
    *,
    units: str | None = None,
    set: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Read `FILE[:VARIABLE]`, or an xarray or pandas object, as the forcing `name` on a scenario's cells.

    Returns the area-weighted mean of every record, in working units and without offset, trend or
    baseline: columns `time` (ISO text; a month or year by its first day), `value` (NaN in a gap) and `units`.
    A `future` adds its matched months, or years if the record is yearly.
    `attrs["facts"]` says how the file was understood, and `attrs["notes"]` what was assumed.
    `set` changes scenario keys, such as `forcing.temperature.level`.
    """
    try:
        checked_name(name)
    except ValueError as error:
        raise InputError(str(error), "", "--as") from None
    base = Scenario.load(region)
    changes = dict(set or {}) | ({f"forcing.{name}.units": units} if units else {})
    scenario = with_options(base, forcing={name: file}, set=changes)
    settings = scenario.forcing[name]
    if (own := base.forcing.get(name)) and own.file and own.file != settings.file:
        # These keys describe the scenario's own file, not this one.
        fresh = {
            "variable": split_variable(file)[1],
            "select": None,
            "future": None,
            "units": None,
            "calendar": None,
            "time_units": None,
            "dated_by_end": False,
        }
        changed = nested(changes).get("forcing", {}).get(name, {})
        unset = {key: value for key, value in fresh.items() if key not in changed}
        settings = settings.model_copy(update=unset)
    assert settings.file is not None

    domain = build_domain(scenario.region, Notes())
    at_point = Request(name, settings.file, settings, domain, Notes())
    whole = replace(at_point, settings=settings.model_copy(update={"point": None}), notes=Notes())
    try:
        reading = _read(whole, scenario)
    except InputError:
        if settings.point is None:
            raise
        reading = _read(at_point, scenario)

    request = reading.main.request
    table = _series(reading)
    facts = _facts(reading, table)
    record: Reading | Joined = reading
    if settings.future:
        record = join(reading, scenario.forcing.get(OTHER_COMPONENT.get(name, "")))
        later = _future_series(record)
        facts["future"] = f"{record.future.main.request.source.name}, {record.future.period}"
        facts["join"] = record.account
        table = pd.concat([table, later], ignore_index=True)
    table.attrs["notes"] = list(request.notes)
    table.attrs["facts"] = facts
    if settings.point:
        place = "longitude {:g}, latitude {:g}".format(*settings.point)
        aside = "it does not cover the region, so this series is for that point"
        table.attrs["facts"]["point"] = f"a run reads it at {place}; " + (
            aside if request is at_point else "this series is the region's mean"
        )
    table.attrs["facts"]["in a run"] = _verdict(record, request, scenario)
    return table


def _read(request: Request, scenario: Scenario) -> Reading:
    reading = open_reading(request, scenario.forcing.get(OTHER_COMPONENT.get(request.name, "")))
    for part in reading.parts:
        part.check(part.timeline.edges[0], part.timeline.edges[-1], fill=False)
    return reading


def _series(reading: Reading) -> pd.DataFrame:
    line, request = reading.main.timeline, reading.main.request
    share = request.domain.area / request.domain.area.sum()
    values = np.full(len(line), np.nan)
    for slot in range(len(line)):
        if reading.main.records.present(slot):
            cells = reading(line.edge(slot), line.edge(slot + 1))
            values[slot] = (
                cells[0] if len(cells) == 1 else np.nansum(cells * share) / share[~np.isnan(cells)].sum()
            )
    starts = line.edges[:-1] + 12 * line.cyclic  # a climatology is dated in the year 1
    if line.cadence not in ("daily", "monthly", "yearly") and not line.cyclic:
        stamps = reading.main.records.source.stamps.months
        starts = np.where(line.record == ABSENT, starts, stamps[line.record])
    times = [date_text(start, line.calendar, time=line.step < 0.025) for start in starts]
    return pd.DataFrame({"time": times, "value": values, "units": reading.units})


def _future_series(joined: Joined) -> pd.DataFrame:
    request, line = joined.past.main.request, joined.past.main.timeline
    step = 12 if line.yearly else 1
    end = joined.future.span[1] if math.isfinite(joined.future.span[1]) else joined.time + 12
    starts = np.arange(math.ceil(joined.time - 1e-6), end - step + 1e-6, step)
    joined.prepare(joined.time, end, "the projection needs")
    values = [request.regional(joined(start, start + step)) for start in starts]
    times = [date_text(start, line.calendar) for start in starts]
    return pd.DataFrame({"time": times, "value": values, "units": joined.past.units})


def _facts(reading: Reading, table: pd.DataFrame) -> dict[str, str]:
    records, line = reading.main.records, reading.main.timeline
    source = records.source
    span = float(line.edges[0]), float(line.edges[-1])
    count = int(table["value"].count())
    period = f"{line.describe(*span)}; {line.cadence}, {counted(count, 'record')}"
    if line.cyclic:
        period = (
            f"a climatology that repeats every year: {period}" if len(line) > 1 else "the same at all times"
        )
    given, working = records.decoder.units, reading.units
    facts = {"variable": "", "units": given if given == working else f"{given}, converted to {working}"}
    facts |= {
        "calendar": line.calendar,
        "period": period,
        "gaps": records.describe_gaps(*span) or "none",
    }
    facts |= source.facts
    facts["cells filled"] = "none"
    if (regridder := source.regridder) and regridder.filled_cells:
        facts["cells filled"] = (
            f"{regridder.filled_cells:,} of {len(regridder.stencil.samples.area):,} "
            f"({percent(regridder.filled_share)} of the area), "
            f"from wet points up to {regridder.farthest:.0f} km away"
        )
    values = table["value"]
    facts["mean"] = f"{values.mean():.6g}, from {values.min():.6g} to {values.max():.6g}"
    return facts


def _verdict(reading: Reading | Joined, request: Request, scenario: Scenario) -> str:
    """Whether the record would serve the scenario's years."""
    years = scenario.years
    lead = scenario.kind.lead_years(scenario.model).get(request.name, 0)
    if not request.settings.repeat:
        try:
            reading.prepare(12 * (years.start - lead), 12 * years.stop, "the run needs", lead)
        except InputError as error:
            return f"{error.cause}. {error.remedy}"
    return f"it serves the scenario's years, {years.start} to {years.stop - 1}"
