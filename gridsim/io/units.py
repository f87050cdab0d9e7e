"""Units as people and files spell them, and their conversion. Physical ones are left to UDUNITS."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

# Periods are measures of their own, since a rate per month is not a twelfth of one per year in every model.
_MEASURES: dict[str, dict[str, float]] = {
    "mass": {
        "t mt ton tonne tonn mton": 1, "kt kmt kton ktonne kiloton kilotonne": 1e3,
        "mmt megaton megatonne": 1e6, "kg kilo kilogram kilogramme": 1e-3, "g gram gramme": 1e-6, "mg": 1e-9,
        "lb pound": 4.5359237e-4, "shortton uston": 0.90718474, "longton": 1.0160469088,
    },
    "length": {
        "km kilometre kilometer": 1, "m metre meter": 1e-3, "cm": 1e-5, "mm": 1e-6, "ft feet": 3.048e-4,
        "fm fathom": 1.8288e-3, "nm nmi": 1.852, "mi mile": 1.609344, "hm": 0.1,
    },
    "year": {"year yr y a annum": 1},
    "month": {"month mon mo": 1},
    "week": {"week wk": 1},
    "day": {"day d": 1},
    "hour": {"hour hr h": 1},
    "second": {"second sec s": 1},
    "haul": {"haul tow": 1},
    "celsius": {"°c c degc celsius": 1},
    "fahrenheit": {"°f degf fahrenheit": 1},
    "kelvin": {"k kelvin": 1},
    "count": {"n no num number ind individual count": 1},
    "times": {"hundred": 100, "thousand": 1e3, "million mio mill mln": 1e6, "billion": 1e9},
    "": {"animal fish head fraction proportion ratio share none unitless dimensionless": 1, "%": 0.01},
}  # fmt: skip
_UNITS = {
    word: (measure, size)
    for measure, units in _MEASURES.items()
    for words, size in units.items()
    for word in words.split()
}
_PHRASES = {
    r"per ?cent\b": "%",
    r"\b(kg|g|t|no|num|n(?!m))(?:per)?(?=\d*(?:km2|sqkm|ha|m2|nmi?2|hr|hour)\b)": r"\1/",
    r"\bper\b|(?<=\S) a (?=year|month|day)": "/",
    r"\b(?:sq\.?|square) ?(k?m|nmi?|mi(?:le)?|(?:kilo)?met(?:re|er))s?\b": r"\g<1>2",
    r"\b(k?m|nmi?)[ .]2\b": r"\g<1>2",
    r"(?<![a-z])(?:ha|hectares?)(?:\^?(-)1|[ .]1)?\b": r"hm\g<1>2",
    r"(?<![\d,.])(?:1[,. ]?)?['’]?000(?:['’]?s\b)?": "1000",
    r"(?<=000)[, ]000": "000",
    r"\b(short|long|us) ton": r"\1ton",
    r"\bmetric ?(?=t)|\b(?:wet|live|round|fresh) (?:weight|wt|mass)\b|\bww\b|(?<![a-z])[x×] ?(?=1)": " ",
    r"(?:(?<=0)|(?<=ds)|(?<=ns)) of\b": " ",
}
_WORD = re.compile(r"(10\^\d+|1e\+?\d+|\d+|(?:[^\W\d_]|[°%])+)(?:\^?(-?\d)(?!\d))?|/")
_MT = re.compile(r"(?<![A-Za-z])Mt(?![a-z])")
_TENS = re.compile(r"10+|10\^\d+|1e\+?\d+")
_MOST_MEGATONNES = 1000


class Measure(NamedTuple):
    powers: dict[str, int]
    """Of mass, length and so on."""
    size: float
    """In tonnes and kilometres."""


@dataclass(frozen=True)
class Units:
    """What a heading such as `cpue_kgkm2`, `Catch (1000 t)` or `no_per_hour` says of its values."""

    name: str
    """The heading's other words."""
    tonnes: float | None = None
    """The unit of mass in tonnes. None for numbers of fish, or if it is not stated."""
    km2: float | None = None
    """The area that a value is per, if any."""
    per_effort: bool = False
    """Whether it is per area, per hour, per haul or per anything else but a year."""
    counted: bool = False
    unknown: str = ""
    """What stands where units would, and is not understood. Such values must not be taken for tonnes."""

    @property
    def density(self) -> float | None:
        """The factor that gives t/km², if these are units of biomass density."""
        return self.tonnes / self.km2 if self.tonnes and self.km2 else None


def _spelt_out(text: str) -> str:
    """In lower case, with one spelling of each phrase. Mt and Mg differ from mt and mg."""
    text = unicodedata.normalize("NFKC", re.sub("(?<=10)(?=[³⁶⁹])", "^", text))
    text = re.sub(r"_|(?<=[a-z])(?=[A-Z][a-z])", " ", text).replace("−", "-").replace("**", "^")
    text = re.sub(r"(?<=g )Cm(?=\^?-)", "C m", text)  # mgCm-2 is carbon per m², and not mg per cm²
    if not re.search(r"m\W?-?2|\bha\b|\bsq", text, re.IGNORECASE):  # no sea holds megatonnes per km²
        text = _MT.sub("megatonne", text)
    text = re.sub(r"\bMg\b", "t", text).casefold()
    for said, meant in _PHRASES.items():
        text = re.sub(said, meant, text)
    return text


def _unit(word: str) -> tuple[str, float]:
    """The measure of one word, which is "?" if it is not known, and its size."""
    if re.fullmatch(r"10\^\d{1,2}|1e\+?\d{1,2}|[1-9]\d{0,12}", word):
        return "times", float(word.replace("10^", "1e"))
    return _UNITS.get(word) or _UNITS.get(word.removesuffix("s") if len(word) > 2 else "", ("?", 1))


def _measure(words: list[str]) -> Measure | None:
    powers: Counter[str] = Counter()
    size, sign = 1.0, 1
    for word in _WORD.finditer(" ".join(words)):
        if word[0] == "/":
            sign = -1
            continue
        measure, own = _unit(word[1])
        if measure == "?":
            return None
        power = -abs(int(word[2] or 1)) if sign < 0 else int(word[2] or 1)
        powers[measure] += power
        size *= own**power
    return Measure({one: n for one, n in powers.items() if n and one not in ("", "times", "count")}, size)


def _words(text: str) -> list[str]:
    return [word[0] for word in _WORD.finditer(text)]


def parse_units(text: str) -> Measure | None:
    """Units that stand alone, such as `thousand metric tons` or `t km-2`. None if they are not understood."""
    text = _spelt_out(text).strip("()[] ").removeprefix("in ")
    return None if re.search(r"[^\s.,*·()–—-]", _WORD.sub("", text)) else _measure(_words(text))


def factor_to(stated: str, wanted: str) -> float | None:
    """What turns values in some units into others. None unless both are understood, and of one kind."""
    one, other = parse_units(stated), parse_units(wanted)
    return float(f"{one.size / other.size:.12g}") if one and other and one.powers == other.powers else None


def settle_mt(text: str, largest: float) -> tuple[str, str]:
    """Units or a heading with `Mt` spelt out, and a note of it. It is tonnes only if it cannot be more."""
    if not _MT.search(text):
        return text, ""
    if largest > _MOST_MEGATONNES or "megatonne" not in _spelt_out(text):
        return _MT.sub("t", text), "Mt is read as metric tons, since millions of tonnes would be too much."
    return text, "Mt is read as a million tonnes. For metric tons, write t or mt."


def _amount(words: list[str]) -> Units | None:
    """The units, if some words are just a mass or a count, perhaps per something. `kg km2` is kg/km²."""
    kinds = [_unit(re.sub(r"(?<=[a-z]{2})\^?-?\d$|(?<=^[a-z])\^?-\d$|(?<=^m)\^?2", "", w))[0] for w in words]
    if any(word[0].isdigit() and not _TENS.fullmatch(word) for word in words):
        return None
    first = next((index for index, kind in enumerate(kinds) if kind != "times"), 0)
    if kinds[first] not in ("mass", "count") or {"mass", "count", ""} & set(kinds[first + 1 :]):
        return None
    if words[-1] == "/" or not words[first].isalpha():
        return None
    if set(kinds[first + 1 :]) - {"times"}:
        words = [*words[: first + 1], "/", *words[first + 1 :]]
    if (whole := _measure(words)) is None:
        return None
    per = {kind: power for kind, power in whole.powers.items() if kind not in ("mass", "year")}
    if per not in ({}, {"length": -2}, {"hour": -1}, {"haul": -1}):
        return None
    top = _measure(words[: first + 1]) if per else whole
    assert top is not None
    km2 = top.size / whole.size if "length" in per else None
    counted = kinds[first] == "count"
    return Units("", None if counted else top.size, km2, bool(per), counted)


def _sizes(word: str) -> bool:
    """Whether a word is a multiplier or a measure of catch, such as one whose mass depends on the fishery."""
    if re.fullmatch(r"k|mil|cwt|(bushel|barrel|box|basket|crate|quintal|cran|hectolit[er]{2})(e?s)?", word):
        return True
    return bool(_TENS.fullmatch(word)) if word[0].isdigit() else _unit(word)[0] in ("times", "mass")


@lru_cache(maxsize=2000)
def units_in(heading: str) -> Units:
    """The longest run of a heading's words that is a mass or a count, perhaps per area or per effort."""
    text = _spelt_out(heading)
    words = _words(text)
    runs = sorted(combinations(range(len(words) + 1), 2), key=lambda run: (run[0] - run[1], -run[0]))
    found = ((units, *run) for run in runs if run[1] - run[0] < 9 and (units := _amount(words[slice(*run)])))
    units, start, end = next(found, (Units(""), len(words), len(words)))
    other = [word for word in (*words[:start], *words[end:]) if word != "in"]
    per_other = words[end : end + 1] == ["/"]
    # Words in the same brackets as the units, and other units or multipliers, may change their size.
    parts = [_words(part) for one in re.findall(r"[(\[](.*?)[)\]]", text) for part in re.split(";|, ", one)]
    beside = [word for part in parts if start == end or words[start] in part for word in part]
    unclear = [word for word in other if (word in beside or _sizes(word)) and word not in words[start:end]]
    unclear += [word for word in words[:start][-1:] if word == "m" and start < end]
    name = " ".join(re.findall(r"[^\W_]+", " ".join(other).replace("/", "per")))
    return Units(
        name,
        units.tonnes,
        None if per_other else units.km2,
        units.per_effort or per_other,
        units.counted,
        " ".join(dict.fromkeys(unclear)),
    )


def area_in(heading: str) -> float | None:
    """The unit of area, in km², that a heading such as `area_swept_ha` names."""
    found = (_measure([word]) for word in _words(_spelt_out(heading)))
    return next((one.size for one in found if one and one.powers == {"length": 2}), None)


_CARBON = 12.011
"""g/mol"""
_PRODUCTION = "g m-2 d-1"
"""The one unit in which moles are taken to be moles of carbon."""

_DEGREE = r"(°|º|o|deg(ree)?s?\.?)?[ _]*"
_DEGREES = r"([ _]*deg(ree)?s?)?"
_SPELLINGS = {
    rf"{_DEGREE}(c|cel[sc]ius|centigrade){_DEGREES}([ ,(]+i[pt]+s.*)?|℃|i[pt]+s-?\d\d,? deg c": "degC",
    rf"{_DEGREE}(k|kelvins?){_DEGREES}": "K",
    rf"{_DEGREE}(f|fahrenheit){_DEGREES}": "degF",
    r"mb|mbars?|millibars?|hpa|hectopascals?": "hPa",
    r"pa|pascals?": "Pa",
    r"in\.? ?hg": "inch_Hg",
    r"k(no)?ts?|kn": "knot",
    r"\(?0 ?- ?1\)?|fraction|dimensionless|non-?dimensional|unitless": "1",
}
_RUN_TOGETHER = r"(?<=[mgl])(?=(s|m|d|day|yr|kg|l)\^?-\d)|(?<=\d)(?=[a-zA-Z]+\^?-\d)"
"""Where a space is missing, as in `ms-1`, which UDUNITS would read as per millisecond."""


def respelt(units: str) -> str:
    """Units as UDUNITS spells them, where they are in a spelling that is known to differ."""
    text = units.strip()
    text = next((to for said, to in _SPELLINGS.items() if re.fullmatch(said, text, re.IGNORECASE)), text)
    return text.translate(str.maketrans("⁻¹²³−·", "-123- ")).replace("**", "^")


@lru_cache(maxsize=500)
def conversion(units: str, to: str) -> tuple[float, float] | None:
    """The factor and the shift that lead to other units, or None if the two measure different things."""
    wanted = parse_units(to)
    if wanted and "mass" in wanted.powers and (factor := factor_to(units, to)):
        return factor, 0.0  # to UDUNITS, mt is a kilogram and a ton is a short one
    text, to = respelt(units), respelt(to)
    if text == to:
        return 1.0, 0.0
    import cf_units

    def parsed(spelling: str) -> cf_units.Unit | None:
        try:
            with cf_units.suppress_errors():
                return cf_units.Unit(spelling)
        except ValueError:
            return None

    if (working := parsed(_without_carbon(to))) is None:
        return None
    text = _without_carbon(text)
    # In capitals, M and MM would be other units or none.
    spellings = [text.lower(), text] if text.isupper() and len(text) > 1 else [text, text.lower()]
    for spelling in (*spellings, re.sub(_RUN_TOGETHER, " ", text.lower())):
        if (unit := parsed(spelling)) is None:
            continue
        if "mol" in spelling and to == _PRODUCTION:
            unit = unit * cf_units.Unit(f"{_CARBON} g mol-1")
        if unit.is_convertible(working):
            zero, one, two = unit.convert(np.array([0.0, 1.0, 2.0]), working)
            # UDUNITS also converts reciprocals.
            if np.isfinite(zero) and np.isclose(two - one, one - zero, atol=0):
                return float(f"{one - zero:.12g}"), float(zero)
    return None


def _without_carbon(units: str) -> str:
    """The C of `mg C m-2` is not coulombs."""
    units = re.sub(r"(?<=[gl])(?<!deg)[ _]?(?:C|[Cc]arbon)(?:\b|(?=m\^?-))", " ", units)
    return units.strip().replace(" /", "/")


def same_units(one: str, other: str) -> bool:
    return conversion(one, other) == (1, 0)


def units_within(label: str, to: str) -> str | None:
    """Units written as part of a name, as in `sea level [m]` or `sst_degC`. With no `to`: in brackets."""
    candidates = re.findall(r"[(\[]\s*([^)\]]+)[)\]]", label)
    if not to:
        return next(iter(candidates), None)
    candidates += re.findall(r"[_, ]([^_, ]+)$", label)
    return next((text for text in candidates if conversion(text, to)), None)
