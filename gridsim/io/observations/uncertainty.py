"""The CVs of a column of values, from whichever measure of its error a table gives."""

import re
from statistics import NormalDist

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.io.observations.columns import Columns, squeezed, words
from gridsim.io.observations.series_layouts import ERROR_ROLES
from gridsim.io.units import units_in

_SE = r"se|sd|stderr|stde?v|stddev|(std?|standard) (err|error|dev|deviation)|std"
_KINDS = {
    "cv": r"cv|c v|rse|coefficient of variation",
    "log_se": rf"(log|ln) ?({_SE})|({_SE})( of| for)? ?(log|ln)",
    "se": _SE,
    "variance": r"var|variance",
    "lower": r"lower|lwr|low|lo|lci|lcl|l(?= \d)",
    "upper": r"upper|upr|high|hi|uci|ucl|u(?= \d)",
}
_FILLER = r"\b(of|for|ci|cl|conf|confidence|interval|bound|limit|percent|pct|0?5|10|80|9[059])\b"
_LEVELS = {"5": 90, "05": 90, "10": 80, "80": 80, "90": 90, "99": 99}
"""An interval's percentage, by the number in the heading of its lower bound."""


def _spaced(heading: str) -> str:
    return " ".join(re.findall(r"\d+|[^\d ]+", units_in(heading).name))


def error_columns(table: Columns) -> dict[str, tuple[str, list[str] | None]]:
    """Each column of errors, with its role and the columns that it names. None if it names nothing."""
    found: dict[str, tuple[str, list[str] | None]] = {}
    for heading in table.headings:
        for role, pattern in _KINDS.items():
            stem, count = re.subn(rf"\b({pattern})\b", "", _spaced(heading), count=1)
            if not count:
                continue
            stems = {squeezed(stem), squeezed(re.sub(_FILLER, "", stem))}
            meant = {name + ending for name in stems - {""} for ending in ("", "mean", "est", "estimate")}
            of = [one for one in table.headings if one != heading and squeezed(_spaced(one)) in meant]
            if of or "" in stems or role not in ("lower", "upper"):  # not catch_high_seas
                found[heading] = role, None if "" in stems else of
            break
    return found


def read_cv(table: Columns, heading: str, values: Floats, main: bool) -> Floats:
    """NaN where there is none. An error that names no column belongs to the `main` one."""
    own = _own_errors(table, heading, main)
    if not {"lower", "upper"} <= own.keys():
        own = {role: several for role, several in own.items() if role not in ("lower", "upper")}
    if not own:
        return np.full(len(table), np.nan)
    table.pass_over(one for several in own.values() for one in several)
    values = np.where(values > 0, values, np.nan)

    def column(role: str) -> Floats:
        source = str(table.role(role, own[role]))
        mass, unit = units_in(source).tonnes, units_in(heading).tonnes
        factor = mass / unit if mass and unit and role != "variance" else 1
        return (table.numbers(source) if role == "lower" else table.amounts(source)) * factor

    role = next(iter(own))
    source, error = own[role][0], column(role)
    if role == "lower":
        cv = _from_interval(table, source, values, error, column("upper"))
    elif role == "log_se":
        cv = np.sqrt(np.expm1(np.minimum(error, 10) ** 2))
    elif role == "variance":
        cv = np.sqrt(error) / values
    elif "%" in source or {"percent", "pct"} & set(words(source)):
        cv = error / [1 if text.endswith("%") else 100 for text in table.texts(source)]
    else:
        cv = error if role == "cv" else error / values
    cv = np.where(np.isnan(values), np.nan, cv)

    if role == "cv" and (cv > 5).any():
        row = int(np.argmax(cv > 5))
        raise table.error(f"{error[row]:g} is too large", "Write a CV of 20% as 0.2", row, source)
    if (cv == 0).any() and not table.layout:
        raise table.error("the error is 0", "Leave the cell empty", int(np.argmax(cv == 0)), source)
    if role == "se" and "se" not in table.chosen and (cv > 0).any():
        logged = not table.layout and source == table.named("se", "sd") and table.named(f"log {heading}")
        if logged or (np.median(cv[cv > 0]) < 0.002 and np.median(error[cv > 0]) < 2):
            cause = f"'{source}' could be the error of '{heading}' or of its logarithm"
            raise table.error(cause, f'Say which with --column "se={source}" or --column "log_se={source}"')
    return np.where(cv > 0, cv, np.nan)


def _own_errors(table: Columns, heading: str, main: bool) -> dict[str, list[str]]:
    """The candidates of each role, best first: the user's, the layout's, or those that name the column."""
    named = error_columns(table)
    declared = {role: found for role in ERROR_ROLES if (found := table.declared(role))}
    declared = {role: found for role, found in declared.items() if role in table.chosen} or declared
    declared = {
        role: found
        for role, found in declared.items()
        if (heading in of if (of := named.get(found[0], ("", None))[1]) else main)
    }
    if declared:
        return declared
    own = {}
    for role in (role for role in ERROR_ROLES if table.declared(role) is None):
        columns = {one: of for one, (kind, of) in named.items() if kind == role and table.numeric(one)}
        found = [one for one, of in columns.items() if heading in (of or ())]
        found = found or [one for one, of in columns.items() if of is None and main]
        if found := [one for one in found if table.filled(one)]:
            own[role] = found
    # An error that names the column comes before any that does not.
    return {role: found for role, found in own.items() if named[found[0]][1]} or own


def _from_interval(table: Columns, source: str, values: Floats, lower: Floats, upper: Floats) -> Floats:
    """The error is normal if the bounds lie evenly about the values, or reach 0, and else lognormal."""
    if (outside := (lower > values) | (upper < values)).any():
        remedy = 'Correct it, or leave the bounds out with --column "lower=none"'
        raise table.error("the value is not within its bounds", remedy, int(np.argmax(outside)), source)
    level = next((_LEVELS[word] for word in _spaced(source).split() if word in _LEVELS), 95)
    table.take("lower", source, f"of a {level}% interval")
    z = NormalDist().inv_cdf(0.5 + level / 200)
    uneven = np.abs(upper + lower - 2 * values) > 0.02 * (upper - lower)
    sigma = np.log(upper / np.where(lower > 0, lower, np.nan)) / (2 * z)
    return np.where(uneven & (lower > 0), np.sqrt(np.expm1(sigma**2)), (upper - values) / z / values)
