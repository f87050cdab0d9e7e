"""How the layout of a table that people download is declared."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Layout:
    """A kind of table whose columns are known. Headings are compared without case or punctuation."""

    name: str
    signature: tuple[str, ...]
    """Headings that it has all of. `a|b` stands for either."""
    roles: Mapping[str, tuple[str, ...]]
    """The headings of each role, best first. Where the table has none of them, it is read like any other."""
    units: Mapping[str, str] = field(default_factory=dict)
    """The units of columns whose headings do not state them, or state them wrongly."""
    valid: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """For columns of codes, the codes of the rows to use, as regular expressions. `a|b` is either column."""
