"""A record that goes on into a projection, which is matched to it over the years that both hold."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.forcing.opening import Reading, open_reading
from gridsim.forcing.series import Signal, by_month, monthly_means
from gridsim.io.calendars import date_text
from gridsim.scenario.forcing import ForcingSettings

_USUAL_YEARS = 30
_FEW_YEARS = 10
_GREATEST_RATIO = 10
"""A projection with next to none of something would otherwise have its noise blown up."""


@dataclass(frozen=True)
class Joined:
    """A signal that is `past` until that ends, and `matched` from then on."""

    past: Reading
    future: Reading
    matched: Signal
    overlap: tuple[int, int] | None
    """The months over which they were matched."""
    account: str
    """The join in words."""

    @property
    def time(self) -> float:
        return self.past.span[1]

    def __call__(self, start: float, end: float) -> Floats:
        if end <= self.time + 1e-6:
            return self.past(start, end)
        if start >= self.time - 1e-6:
            return self.matched(start, end)
        share = (self.time - start) / (end - start)
        return share * self.past(start, self.time) + (1 - share) * self.matched(self.time, end)

    def prepare(self, start: float, end: float, need: str, lead: int = 0) -> None:
        """Make sure that a span of months can be read."""
        if start < self.time:
            self.past.prepare(start, min(end, self.time), need, lead)
        if end > self.future.span[1] + 1e-6:
            cause = f"it covers {self.future.period}, but {need} the years up to {math.ceil(end / 12) - 1}"
            remedy = f"Give a longer projection, or end in {math.floor(self.future.span[1] / 12 + 1e-6) - 1}"
            raise self.future.main.request.error(cause, remedy)
        if end > self.time:
            self.future.prepare(max(start, self.time), end, need)

    def observed(self, start: int, end: int) -> tuple[int, int]:
        """The part of a span that every pathway shares; or if that is under a year, the overlap."""
        last = math.floor(self.time + 1e-6)
        if min(end, last) - start >= 12:
            return start, min(end, last)
        return self.overlap or (math.ceil(self.past.span[0] - 1e-6), last)


def join(past: Reading, other_component: ForcingSettings | None) -> Joined:
    """Open a forcing's `future`, and match it to its `file`."""
    request = past.main.request
    if past.main.timeline.cyclic or request.settings.repeat:
        raise request.error(
            f"it is the same in every year, so it has no end at which {request.key('future')} could begin",
            f"Give it as `reference`, and the projection as `file` with a {request.key('baseline')}",
        )
    settings = request.settings.of_future()
    assert settings and settings.file
    converted = settings.model_copy(update={"working_units": past.units})
    asked = replace(request, source=settings.file, settings=converted, is_future=True)
    future = open_reading(asked, other_component and other_component.of_future())

    begins = date_text(past.span[1], past.main.timeline.calendar)[:-3]
    account = f"it goes on from {request.source.name} in {begins}"
    if future.span[1] <= past.span[1]:
        cause = f"it covers {future.period}, and so ends no later than {request.source.name} ({past.period})"
        raise asked.error(cause, "Give a projection that goes on beyond the record")
    if request.settings.overlap == "none":
        if future.span[0] > past.span[1] + 1e-6:
            cause = f"it covers {future.period}, which leaves a gap after {past.period}"
            raise asked.error(cause, f"Give a projection that holds {begins}")
        return Joined(past, future, future, None, f"{account}, as it is")

    first, last = _overlap(past, future)
    span = 12 * first, 12 * last + 12
    for reading in (past, future):
        reading.prepare(*span, "the overlap needs")
    observed, modelled = monthly_means(past, *span), monthly_means(future, *span)
    ratio = _by_ratio(past, future)
    scales = [_ratio(observed(i, i + 1), modelled(i, i + 1)) if ratio else 1.0 for i in range(12)]

    def matched(start: float, end: float) -> Floats:
        total = np.zeros(1)
        for a, b in by_month(start, end):
            values = observed(a, b) + scales[math.floor(a) % 12] * (future(a, b) - modelled(a, b))
            total = total + values * (b - a) / (end - start)
        return total

    was, now = (request.regional(means(0, 12)) for means in (modelled, observed))
    account += (
        f", matched month by month by {'ratio' if ratio else 'difference'} over {first} to {last}, "
        f"which moves its mean there from {was:.4g} to {now:.4g}"
    )
    if request.settings.overlap is None:
        account += f". Set {request.key('overlap')} for other years"
    return Joined(past, future, matched, span, account)


def _whole_years(start: float, end: float) -> range:
    return range(math.ceil(start / 12 - 1e-6), math.floor(end / 12 + 1e-6))


def _overlap(past: Reading, future: Reading) -> tuple[int, int]:
    """The first and last year over which to match."""
    request, name = future.main.request, past.main.request.source.name
    shared = _whole_years(max(past.span[0], future.span[0]), past.span[1])
    key, wanted = request.key("overlap"), past.main.request.settings.overlap
    if not shared:
        raise request.error(
            f"it covers {future.period} and {name} covers {past.period}, so they share no whole year",
            "Add the model's historical run, by a pattern of files or by a list in "
            f'{request.key("select")}. If it is already corrected, set {key} = "none"',
        )
    first, last = wanted if isinstance(wanted, tuple) else (shared[-_USUAL_YEARS:][0], shared[-1])
    for reading in (past, future):
        if not reading.main.timeline.covers(12 * first, 12 * last + 12):
            raise reading.main.request.error(
                f"it covers {reading.period}, but the overlap is {first} to {last}",
                f"Set {key} within {shared[0]} to {shared[-1]}, the years that both files hold",
            )
    if last - first + 1 < _FEW_YEARS:
        request.warn(
            f"the overlap, {first} to {last}, is under {_FEW_YEARS} years, so the weather of those years "
            "shifts the whole projection"
        )
    return first, last


def _by_ratio(past: Reading, future: Reading) -> bool:
    request = past.main.request
    assert request.settings.future
    negative = [one for one in (past, future) if one.main.records.decoder.lowest < 0]
    if request.settings.future.match is None:
        return request.quantity.amount and not negative
    if request.settings.future.match == "ratio" and negative:
        remedy = f'Set {request.key("future.match")} = "difference"'
        raise negative[0].main.request.error("it has negative values, so a ratio has no meaning", remedy)
    return request.settings.future.match == "ratio"


def _ratio(observed: Floats, modelled: Floats) -> Floats:
    """1 where the projection has nothing, so that it is matched by difference there."""
    some = modelled > 0
    return np.where(some, np.minimum(observed / np.where(some, modelled, 1), _GREATEST_RATIO), 1)
