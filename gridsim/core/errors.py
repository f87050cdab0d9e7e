"""The faults that gridsim reports to its user, and the notes that it leaves with a result."""

import difflib
from collections.abc import Iterable, Iterator, Sequence

from gridsim.core.flag_names import reworded
from gridsim.core.in_memory import Source
from gridsim.core.names import fold


class GridsimError(Exception):
    """A fault that is reported as one plain message, without a traceback."""


class InputError(GridsimError):
    """Input that cannot be used: the file, the place in it, the cause and the remedy."""

    def __init__(
        self,
        cause: str,
        remedy: str = "",
        file: Source | str | None = None,
        place: str | None = None,
        *,
        key: str | None = None,
    ) -> None:
        """`key` is the dotted scenario key at fault. It is the place, unless another is given."""
        place = place or (f"key {key}" if key else None)
        super().__init__(cause, remedy, file, place)
        self.cause, self.remedy, self.file, self.place, self.key = cause, remedy, file, place, key

    def __str__(self) -> str:
        where = ", ".join(str(part) for part in (self.file, reworded(self.place or "")) if part)
        text = " ".join(_sentence(reworded(part)) for part in (self.cause, self.remedy) if part)
        return f"{where}: {text}" if where else text


class InputErrors(InputError):
    """Several faults in the input, found together."""

    def __init__(self, errors: list[InputError]) -> None:
        first = errors[0]
        super().__init__(first.cause, first.remedy, first.file, first.place, key=first.key)
        self.errors = [one for error in errors for one in getattr(error, "errors", [error])]
        self.args = (self.errors,)

    def __str__(self) -> str:
        return "\n".join(map(str, self.errors))


class SimulationError(GridsimError):
    """A run that had to stop because its state became impossible."""


def raise_all(errors: list[InputError]) -> None:
    """Raise the errors as one, if there are any."""
    if errors:
        raise errors[0] if len(errors) == 1 else InputErrors(errors)


def suggest(name: str, known: Iterable[str]) -> str:
    """A remedy for an unknown name: the closest known one, or else the choices."""
    choices = {choice.casefold(): choice for choice in known if choice}
    if close := difflib.get_close_matches(name.casefold(), choices, n=1):
        return f"Did you mean '{choices[close[0]]}'?"
    if not choices:
        return "Remove it."
    names = list(choices.values())
    return f"Use one of: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."


def _sentence(text: str) -> str:
    return text if text.endswith((".", "?", "!")) else f"{text}."


class Notes:
    """What a user should know about a result: assumptions made, gaps filled, limits met.

    Warnings, which put the result in doubt, come first.
    """

    def __init__(self, texts: Iterable[str] = (), warnings: Iterable[str] = ()) -> None:
        self._texts = dict.fromkeys(texts, False) | dict.fromkeys(warnings, True)
        if isinstance(texts, Notes):
            self.update(texts)

    def add(self, text: str) -> None:
        """Keep a note, once however often it is added."""
        self._texts.setdefault(reworded(text), False)

    def warn(self, text: str) -> None:
        """Keep a warning."""
        self._texts[reworded(text)] = True

    def update(self, other: "Notes") -> None:
        """Take over another's notes and warnings."""
        self._texts |= {text: warns or self._texts.get(text, False) for text, warns in other._texts.items()}

    def restore(self, earlier: "Notes") -> None:
        self._texts = dict(earlier._texts)

    @property
    def warnings(self) -> list[str]:
        return [text for text, warns in self._texts.items() if warns]

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(self._texts, key=lambda text: not self._texts[text]))

    def __len__(self) -> int:
        return len(self._texts)


def find(name: str, known: Sequence[str], what: str, key: str | None = None) -> int:
    """Where a name stands among the known ones. `key` is the scenario's key that gives it."""
    folded = [fold(one) for one in known]
    if fold(name) not in folded:
        raise InputError(f"'{name}' is not a known {what}", suggest(name, known), key=key)
    return folded.index(fold(name))
