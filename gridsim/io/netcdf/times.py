"""The time axis of a NetCDF variable."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.errors import InputError
from gridsim.io.calendars import TIMELESS, Stamps, calendar_named, decode, from_digits, true_calendar
from gridsim.io.dates import read_dates
from gridsim.io.netcdf.dataset import Dataset, Variable
from gridsim.io.netcdf.values import unpacked
from gridsim.io.reporter import Reporter

_NAMES = r"(\w+_)?time(_\w+|\d*)|t|times|date|years?|months?|dayofyear"
_DATED = r"(?i) (since|after|from) |%Y|yyyy"


@dataclass(frozen=True)
class Overrides:
    """What the user says of a file's times."""

    calendar: str | None = None
    units: str | None = None


def time_axis(dataset: Dataset, variable: Variable) -> tuple[Variable | None, str | None]:
    """The time coordinate and its dimension. A file of one moment may have no such dimension."""
    listed = variable.text("coordinates").split()

    def along(one: Variable) -> bool:
        return bool(set(one.dimensions) & set(variable.dimensions))

    def dated(one: Variable) -> bool:
        return bool(re.search(r" since |%Y", one.text("units")))

    def rank(one: Variable) -> tuple[bool, ...]:
        forecast = "reference_time" in f"{one.name} {one.text('standard_name')}"
        is_dim, is_listed = one.name in one.dimensions, one.name in listed
        return along(one), one.numeric, one.size > 1, dated(one), not forecast, is_dim, is_listed

    others = [one for one in dataset.variables.values() if one.name != variable.name]
    found = [one for one in others if _could_date(one, variable) and (along(one) or dated(one))]
    if not found:
        return None, None
    time = max(found, key=rank)
    dims = [dim for dim in time.dimensions if dim in variable.dimensions]
    return time, max(dims[::-1], key=lambda dim: dataset.sizes[dim], default=None)


def _could_date(one: Variable, variable: Variable) -> bool:
    """Whether it is marked or named as a time, and has the shape of this variable's times."""
    marked = " since " in one.text("units") or one.text("axis") == "T"
    if not (marked or re.fullmatch(_NAMES, one.name.lower())):
        return False
    if not one.numeric:
        return one.dimensions[:1] == variable.dimensions[:1] and one.ndim in (1, 2)
    within = one.size == 1 or set(one.dimensions) <= set(variable.dimensions)
    return within and sum(size > 1 for size in one.shape) <= 1


def read_stamps(dataset: Dataset, variable: Variable, reporter: Reporter, given: Overrides) -> Stamps:
    """The times of a variable's records."""
    time, _ = time_axis(dataset, variable)
    if time is None:
        return TIMELESS
    try:
        return _stamps(dataset, variable, time, reporter, given)
    except ValueError as error:
        key = "calendar" if "calendar" in str(error) else "time_units" if "units" in str(error) else None
        remedy = "Correct the time axis" + (f", or set {reporter.key(key)}" if key else "")
        raise InputError(str(error), remedy, dataset.source, time.name) from None


def stated_coverage(dataset: Dataset) -> Stamps:
    """The time of a file with no time axis, by its attributes, as satellite products give it."""
    texts = [str(dataset.attributes.get(f"time_coverage_{end}", "")) for end in ("start", "end")]
    texts = [
        re.sub(r"^(\d{4})(\d\d)(\d\d)T(\d\d):?(\d\d).*", r"\1-\2-\3 \4:\5", text) for text in texts if text
    ]
    with suppress(ValueError, IndexError):
        start, end = read_dates(texts, "standard").months[[0, -1]]
        if end - start > 13:  # the same season of many years
            return Stamps(np.array([start + (end - start) % 12 / 2]), cyclic=True)
        return Stamps(np.array([(start + end) / 2]))
    return TIMELESS


def _stamps(
    dataset: Dataset, variable: Variable, time: Variable, reporter: Reporter, given: Overrides
) -> Stamps:
    declared = given.calendar or time.text("calendar") or time.text("calendar_type") or "standard"
    calendar = calendar_named(declared)
    if not time.numeric:
        texts = ["".join(np.atleast_1d(one).astype(str)).strip().replace("_", " ") for one in time[...]]
        return read_dates(texts, calendar)
    values = unpacked(time).ravel()
    if not values.size or not (np.abs(values) < 1e30).all():
        raise ValueError("some of its times are missing" if values.size else "it has no records")
    units = given.units or _units(time, values)
    if length := time.text("cycle_length"):  # a ROMS climatology
        return Stamps(12 * values / float(length), cyclic=True)
    if not re.search(_DATED, units):
        return _counted(values, f"{time.name} {units} {time.text('long_name')}".lower(), units)

    if not given.calendar and (actual := true_calendar(values, units, calendar)) != calendar:
        reporter.note(
            f"its calendar is given as {declared}, but its dates keep to the months only in the "
            f"{actual} calendar, which was used; set {reporter.key('calendar')} to overrule this"
        )
        calendar = actual
    months = decode(values, units, calendar)
    bounds = _bounds(dataset, variable, time, units, calendar, overruled=bool(given.units))
    if bounds is not None:
        months = _within_bounds(months, bounds)
    elif dataset.only and (time.text("bounds") or variable.text("time_avg_info")):
        reporter.note(
            "a DataArray leaves its time bounds behind, so its dates alone were used; give the Dataset"
        )

    within_a_year = np.ptp(months) < 12
    cyclic = (
        (bool(time.text("climatology")) and (within_a_year or len(months) <= 12))
        or (within_a_year and bool(time.text("climo_period") or time.text("modulo")))
        or (within_a_year and "over years" in variable.text("cell_methods"))
        or (bounds is not None and len(months) > 1 and bounds[:, 0].max() + 12 < bounds[:, 1].min())
    )
    return Stamps(months, calendar, bounds, bool(cyclic))


def _units(time: Variable, values: Floats) -> str:
    """The units of a time, with an origin that is given apart from them or by convention."""
    units = time.text("units")
    words = f"{time.name} {units} {time.text('long_name')}".lower()
    if re.search(_DATED, units):
        return units
    if units and (origin := time.text("time_origin")):
        return f"{units} since {origin}"
    if re.search(r"\bmjd\b|modified.julian", words) and re.match("(?i)(day|mjd|modified|$)", units):
        return "days since 1858-11-17"
    if "julian" in words and 2.3e6 < values.min() <= values.max() < 2.6e6:
        return "days since -4713-01-01 12:00"
    return units


def _bounds(
    dataset: Dataset, variable: Variable, time: Variable, units: str, calendar: str, *, overruled: bool
) -> Floats | None:
    """(record, 2), from CF's bounds or climatology, or from the two variables that GFDL's models write."""
    names = [time.text("bounds"), time.text("climatology")]
    names += [f"{time.name}_{suffix}" for suffix in ("bnds", "bounds", "bound")]
    found = [dataset[name] for name in names if name in dataset][:1]
    averaged = (variable.text("time_avg_info") or "average_T1,average_T2").replace(" ", "").split(",")[:2]
    found = found or [dataset[name] for name in averaged if name in dataset]
    if not all(one.numeric for one in found) or sum(one.size for one in found) != 2 * time.size:
        return None
    pairs = (
        np.stack([unpacked(one).ravel() for one in found], axis=-1) if len(found) > 1 else unpacked(found[0])
    )
    own = found[0].text("units")
    with suppress(ValueError):  # bounds that are no dates leave the times to speak for themselves
        if (np.abs(pairs) < 1e30).all():
            pairs = (pairs.T if pairs.shape[-1] != 2 else pairs).reshape(-1, 2)
            return decode(pairs, own if " since " in own and not overruled else units, calendar)
    return None


def _within_bounds(months: Floats, bounds: Floats) -> Floats:
    """Records that are dated by the end of their period, dated by its middle instead."""
    start, end = np.sort(bounds).T
    span = end - start
    length = np.where(span > 12.1, (span - 0.1) % 12 + 0.1, span)  # a season of many years
    late = (months - end + 6) % 12 - 6
    at_end = (np.abs(late) < 0.02 * length) & ((length < 11) | (np.abs(months - end) < 1))
    return months - late - length / 2 if at_end.all() else months


def dated_by_middle(stamps: Stamps) -> Stamps:
    """For records that are dated by the end of their period, and have no bounds to show it."""
    if stamps.bounds is not None or len(times := np.unique(stamps.months)) < 2:
        return stamps
    return replace(stamps, months=stamps.months - np.quantile(np.diff(times), 0.25, method="lower") / 2)


def _counted(values: Floats, words: str, units: str) -> Stamps:
    """Times with no origin: months or days of the year, years, or dates as digits."""
    whole = (values == values.round()).all()
    if "month" in words and whole and values.min() >= 0 and values.max() <= 12 and np.ptp(values) < 12:
        return Stamps(values - (values.min() > 0) + 0.5, cyclic=True)
    if re.search("day ?of ?year|day_of_year", words) and values.min() >= 1 and values.max() <= 366:
        calendar = "all_leap" if values.max() > 365 else "noleap"
        return Stamps(decode(values - 1, "days since 0001-01-01", calendar), calendar, cyclic=True)
    unitless = units.lower() in ("", "1", "-", "none")
    if whole and unitless and values.min() > 100_000 and values.max() < 9_999_123_200:
        return Stamps(np.array([from_digits(value, "standard") for value in values]))
    if "year" in words and values.min() > 1000 and values.max() < 9999:
        return Stamps(12 * values, bounds=12 * values[:, None] + [0, 12] if whole else None)
    said = f"the units '{units}' have no origin" if units else "it has no units"
    raise ValueError(f"{said}, such as 'days since 1950-01-01', so its dates are unknown")


def joined(parts: list[Stamps], reporter: Reporter, *, dated_by_end: bool = False) -> Stamps:
    """The records of all the files, one after another."""
    if len(parts) > 1 and any(part is TIMELESS for part in parts):
        raise reporter.error(
            "some of these files have no time", "Give files with a time coordinate, or only one"
        )
    if parts[0] is TIMELESS:
        reporter.note("it has no time axis, and is applied at all times")
        return TIMELESS
    months = np.concatenate([part.months for part in parts])
    limits = [part.bounds for part in parts if part.bounds is not None]
    bounds = np.concatenate(limits) if len(limits) == len(parts) else None
    if dated_by_end:
        months = dated_by_middle(Stamps(months, bounds=bounds)).months
    cyclic = all(part.cyclic for part in parts)
    if not cyclic and np.ptp(months) < 12 and -1 < months.min() < 24:
        reporter.note(f"it holds only the year {int(np.median(months) // 12)}, and was read as a climatology")
        cyclic = True
    if cyclic and len(months) == 1:
        reporter.note("it is a climatology of one record, and is applied at all times")
    from_february = np.array_equal(months % 12, (1 + np.arange(len(months))) % 12)
    if bounds is None and len(months) % 12 == 0 and from_february:
        reporter.warn(
            "it runs from 1 February to 1 January. If each month is dated by its end, set "
            f"{reporter.key('dated_by_end')} = true"
        )
    return Stamps(months, parts[0].calendar, bounds, cyclic)
