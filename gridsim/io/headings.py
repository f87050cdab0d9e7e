"""A table's headings as people write them."""

import re

_BRACKETS = re.compile(r"(.*?\S)\s*[(\[](.*)[)\]]")


def letters(heading: str) -> str:
    """The form in which headings are compared: `Prod Cons`, `prod_cons` and `Prod/Cons` are all one."""
    return re.sub(r"[\W_]+", "", split_units(heading)[0].casefold())


def split_units(heading: str) -> tuple[str, str]:
    """A heading's name, and the units that follow it in brackets, if any."""
    found = _BRACKETS.fullmatch(heading)
    return (found[1], found[2]) if found else (heading, "")
