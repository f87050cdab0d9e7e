"""Names as people type them, and as messages list and count them."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from functools import lru_cache


def tidy(text: str) -> str:
    """Text without invisible characters or runs of spaces."""
    return " ".join(re.sub("[\u200b-\u200f\ufeff\xad]", "", unicodedata.normalize("NFC", text)).split())


@lru_cache(4096)
def fold(name: str) -> str:
    """The form in which names are compared: letter case, spacing and `1.0` against `1` do not count."""
    name = tidy(name.replace("_", " ")).casefold()
    return re.sub(r"^(\d+)[.,]0+$", r"\1", name)


def spelling_in(known: Collection[str], name: str) -> str | None:
    """The name itself if it is known, or else the first that differs from it only in letter case."""
    if name in known:
        return name
    return next((one for one in known if one.casefold() == name.casefold()), None)


def listed(names: Iterable[str], most: int = 8) -> str:
    """Names for a message, cut short if there are many."""
    names = list(dict.fromkeys(names))
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def counted(number: int, thing: str) -> str:
    """Such as "1 gap" or "1,200 boxes"."""
    plural = f"{thing}es" if thing.endswith("x") else f"{thing}s"
    return f"{number:,} {thing if number == 1 else plural}"
