"""A scenario's forcing settings, turned into fields on the cells of a domain."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gridsim.core.bundled import bundled
from gridsim.core.domain import Domain
from gridsim.core.errors import InputError, Notes, raise_all
from gridsim.core.field import Field
from gridsim.forcing.applied import AppliedField
from gridsim.forcing.climatology import REACH, bundled_climatology, climatology_file
from gridsim.forcing.future import Joined, join
from gridsim.forcing.opening import Reading, open_reading
from gridsim.forcing.quantities import OTHER_COMPONENT, QUANTITIES, quantity_of
from gridsim.forcing.request import Request
from gridsim.forcing.series import Signal, monthly_means
from gridsim.io.units import conversion
from gridsim.scenario.forcing import ForcingSettings

Span = tuple[int, int]
"""A first month, and the month after the last."""

_KEYS_OF_THE_FILE = (
    "variable",
    "select",
    "units",
    "calendar",
    "level",
    "repeat",
    "time_units",
    "dated_by_end",
    "missing_months",
    "partial",
)


def load_forcing(
    settings: Mapping[str, ForcingSettings],
    domain: Domain,
    years: range,
    lead_years: Mapping[str, int],
    notes: Notes,
    by_value: Collection[str] = (),
) -> dict[str, Field]:
    """A field for each forcing, checked for the run's years and for the `lead_years` before them.

    Currents, and those in `by_value`, act by their values alone and so need no reference.
    """
    fields: dict[str, Field] = {}
    errors = []
    for name in settings:
        try:
            absolute = name in by_value or name in OTHER_COMPONENT
            loader = _Loader(name, settings, domain, years, lead_years.get(name, 0), notes, absolute)
            fields[name] = loader.field()
        except InputError as error:
            errors.append(error)
    raise_all(errors)
    return fields


def shifted_forcing(
    fields: Mapping[str, Field], old: Mapping[str, ForcingSettings], new: Mapping[str, ForcingSettings]
) -> dict[str, Field] | None:
    """Loaded fields under settings that differ only by offsets and trends; None if they differ by more."""
    unshifted = [
        {name: one.model_copy(update={"offset": 0, "trend": 0}) for name, one in each.items()}
        for each in (old, new)
    ]
    applied = {name: field for name, field in fields.items() if isinstance(field, AppliedField)}
    if unshifted[0] != unshifted[1] or applied.keys() != new.keys():
        return None
    return {name: replace(applied[name], offset=one.offset, trend=one.trend) for name, one in new.items()}


@dataclass(frozen=True)
class _Loader:
    name: str
    every: Mapping[str, ForcingSettings]
    domain: Domain
    years: range
    lead: int
    notes: Notes
    by_value: bool

    @property
    def settings(self) -> ForcingSettings:
        return self.every[self.name]

    @property
    def span(self) -> Span:
        """The months that the run reads."""
        return 12 * (self.years.start - self.lead), 12 * self.years.stop

    def field(self) -> AppliedField:
        settings = self.settings
        if settings.working_units and self.name in QUANTITIES:
            cause = f"{self.name} is always worked in {QUANTITIES[self.name].units}"
            remedy = "Remove this key; `units` states those of the file"
            raise InputError(cause, remedy, place=f"forcing.{self.name}.working_units")
        if settings.future and settings.file is None:
            remedy = "Give the observed record as `file`; or give the projection as `file`, with a `baseline`"
            raise InputError("there is no `file` to go on from", remedy, place=f"forcing.{self.name}.future")
        if settings.overlap and not settings.future:
            self.notes.add(f"{self.name}: no future is given, so overlap had no effect.")
        given: Signal | None = None
        baseline: Signal | None = None
        if settings.file is None:
            usual, reading = self._reference(settings.working_units)
            values = {key: getattr(settings, key) for key in _KEYS_OF_THE_FILE}
            unused = [key for key, value in values.items() if value is not None and value is not False]
            if unused:
                self.notes.add(f"{self.name}: no file is given, so {' and '.join(unused)} had no effect.")
        else:
            request = Request(self.name, settings.file, settings, self.domain, self.notes)
            if settings.partial and settings.reference is None:
                raise request.error(
                    "it is partial, and nothing covers the rest", f"Give {request.key('reference')}"
                )
            reading = open_reading(request, self.every.get(OTHER_COMPONENT.get(self.name, "")))
            given, usual, baseline = self._with_file(reading)
        return AppliedField(
            name=self.name,
            units=reading.units if reading else QUANTITIES[self.name].units,
            size=self.domain.size,
            usual=usual,
            given=given,
            baseline=baseline,
            offset=settings.offset,
            trend=settings.trend,
            first_year=self.years.start,
            limits=self._limits(reading) if reading else None,
            partial=settings.partial and given is not None,
            timeless=all(isinstance(one, Reading) and one.timeless for one in (usual, given or usual)),
        )

    def _with_file(self, reading: Reading) -> tuple[Signal, Signal, Signal | None]:
        """The file, normal conditions, and the baseline if there is one."""
        request, settings = reading.main.request, self.settings
        given: Signal = reading
        if settings.future:
            given = joined = join(reading, self.every.get(OTHER_COMPONENT.get(self.name, "")))
            joined.prepare(*self.span, "the run needs", self.lead)
            joined.future.main.request.note(joined.account)
        elif settings.repeat:
            given = _mean_year(reading)
        else:
            reading.prepare(*self.span, "the run needs", self.lead)
        if reading.main.timeline.yearly and not (reading.main.timeline.cyclic or settings.repeat):
            request.note("it has one record a year, which holds throughout its year")
        period = self._baseline_period(reading, given)
        if settings.reference is None:
            own = self._own_means(reading, given, period)
            if not self.by_value:
                request.warn(
                    f"it has no reference, so {_its_mean(reading, own, period)}, counts as normal. What "
                    "responds to its anomalies would be the same at any other mean; give "
                    f"{request.key('reference')} to change that"
                )
            return given, own, None
        usual = self._reference(reading.units, period if settings.baseline else None)[0]
        if not settings.baseline:
            self._compare(reading, given, usual)
            return given, usual, None
        own = self._own_means(reading, given, period)
        request.warn(
            f"{request.key('baseline')} removed {_its_mean(reading, own, period)}. Only its anomalies act, "
            f"about the reference's mean of {_amount(request.regional(usual(0, 12)), reading.units)}"
        )
        return given, usual, own

    def _limits(self, reading: Reading) -> tuple[float, float] | None:
        quantity = quantity_of(self.name)
        if not quantity.amount or not (quantity.built_in or reading.main.records.decoder.lowest >= 0):
            return None
        fraction = "sea_ice_area_fraction" in quantity.standard_names and conversion("1", reading.units)
        whole = fraction[0] if fraction else math.inf
        # An index, or a percentage with no units, has no such ceiling.
        return 0, whole if reading.main.records.decoder.highest <= whole else math.inf

    def _baseline_period(self, reading: Reading, given: Signal) -> Span | None:
        """The baseline, or else the months that the run reads. None for a file that is its own mean year."""
        years = self.settings.baseline
        if reading.main.timeline.cyclic or (self.settings.repeat and not isinstance(years, tuple)):
            return None
        if isinstance(years, tuple):
            return 12 * years[0], 12 * years[1] + 12
        return given.observed(*self.span) if isinstance(given, Joined) else self.span

    def _own_means(self, reading: Reading, given: Signal, period: Span | None) -> Signal:
        """The file's mean year over a period."""
        if period is None:
            if self.settings.baseline:
                reading.main.request.note(
                    "it is the same in every year, so it has no anomaly from its baseline"
                )
            return given
        record = given if isinstance(given, Joined) else reading
        if period != self.span or self.settings.repeat:
            record.prepare(*period, "the baseline needs")
        return monthly_means(record, *period)

    def _reference(self, units: str | None, period: Span | None = None) -> tuple[Signal, Reading | None]:
        """Normal conditions: in these units for a forcing of the user's own, and over a baseline period."""
        path = self.settings.reference or climatology_file(self.name)
        if path is None:
            if self.name in OTHER_COMPONENT:
                return (lambda start, end: np.zeros(1)), None
            raise InputError(
                f"there is no bundled climatology of {quantity_of(self.name).title}",
                f"Give a file, with --forcing {self.name}=FILE or forcing.{self.name}.file"
                + ("" if self.name in QUANTITIES else f". The built-in forcings are {', '.join(QUANTITIES)}"),
                place=f"forcing.{self.name}",
            )
        if path == climatology_file(self.name):
            return bundled_climatology(self.name, self.domain, self.settings.point, self.notes), None
        ours = isinstance(path, Path) and path.is_relative_to(bundled("forcing"))
        settings = ForcingSettings(
            working_units=units, point=self.settings.point, reach=REACH if ours else self.settings.reach
        )
        request = Request(self.name, path, settings, self.domain, self.notes, True)
        other = self.every.get(OTHER_COMPONENT.get(self.name, ""))
        reading = open_reading(request, other and settings.model_copy(update={"file": other.reference}))
        if period and not reading.main.timeline.cyclic:
            if reading.main.timeline.covers(*period):
                reading.prepare(*period, "the baseline needs")
                return monthly_means(reading, *period), reading
            request.warn(
                f"it covers {reading.period}, so its mean is not for the years of the baseline, and any "
                f"change of climate between the two is taken for a bias. Set forcing.{self.name}.baseline "
                "to years that both files hold"
            )
        return _mean_year(reading), reading

    def _compare(self, reading: Reading, given: Signal, usual: Signal) -> None:
        """Warn of a file whose bias, datum or lack of seasons would be taken for a change."""
        request = reading.main.request
        advice = f"set {request.key('baseline')} to apply only its anomalies from its own mean"
        start, end = self.span[0], min(self.span[1], self.span[0] + 120)
        mean = request.regional(given(start, end) - usual(0, 12))
        if abs(mean) > request.quantity.suspicious:
            request.warn(
                f"it lies {_amount(abs(mean), reading.units, 3)} {'above' if mean > 0 else 'below'} the "
                "reference on average, and the model takes that as a change from normal. "
                f"If it is a bias or another datum, {advice}"
            )
        elif (
            reading.main.timeline.yearly
            and np.ptp([request.regional(usual(i, i + 1)) for i in range(12)]) > 1e-9
        ):
            request.note(
                "it has no seasons and the reference has, so its anomaly changes between summer and winter. "
                f"Where that matters, {advice}, or set {request.key('reference')} to default to make that "
                "mean normal"
            )


def _its_mean(reading: Reading, own: Signal, period: Span | None) -> str:
    years = ""
    if period:
        first, last = period[0] // 12, (period[1] - 1) // 12
        years = f" over {first} to {last}" if last > first else f" in {first}"
    return f"its mean{years}, {_amount(reading.main.request.regional(own(0, 12)), reading.units)}"


def _amount(value: float, units: str, digits: int = 5) -> str:
    known = any(units == quantity.units for quantity in QUANTITIES.values())
    value = round(value, 3 if known else 12) + 0.0  # a mean of anomalies is 0 but for rounding
    units = {"degree_Celsius": "°C", "degC": "°C", "1": ""}.get(units, units)
    return f"{value:.{digits}g} {units}".strip()


def _mean_year(reading: Reading) -> Signal:
    """A file as a year that repeats: a climatology itself, or else its monthly means or its one mean."""
    line = reading.main.timeline
    start, end = float(line.edges[0]), float(line.edges[-1])
    first, last = math.ceil(start - 1e-6), math.floor(end + 1e-6)
    reading.prepare(start, end, "its mean year needs")
    if line.cyclic:
        return reading
    if last - first >= 12:
        return monthly_means(reading, first, last)
    reading.main.request.note(f"its mean over {line.describe(start, end)} is applied at all times")
    mean = reading(start, end)
    return lambda start, end: mean
