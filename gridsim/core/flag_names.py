"""Messages are written with the command's flags, and reworded for a caller in Python."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

_command_line = False

_SWITCHES = {name: f"{name}=True" for name in ("overwrite", "resume", "boxes", "percent")} | {
    "no-maps": "maps=False"
}
_FLAG = re.compile(
    r"(?<![^\s(`])--([a-z]+(?:-[a-z]+)*)(?: (?:([\w.]+)=|(?=\d))([^\s,;`]*[^\s,;.`]))?(?![\w'])"
)


@contextmanager
def on_command_line() -> Iterator[None]:
    """Leave the flags in messages as they are."""
    global _command_line
    before, _command_line = _command_line, True
    try:
        yield
    finally:
        _command_line = before


def reworded(text: str) -> str:
    """The text with each flag as the argument that stands for it, unless the command line is running."""
    if _command_line or "--" not in text:
        return text
    return _FLAG.sub(_argument, re.sub(r'--column "(\w+)=([^"]*)"', r'columns={"\1": "\2"}', text))


def _argument(match: re.Match[str]) -> str:
    flag, key, value = match.groups()
    name = "columns" if flag == "column" else flag.replace("-", "_")
    if not key and value:
        return f"{name}={value}"
    if not key:
        return _SWITCHES.get(flag, f"`{name}`")
    plain = value[0] in "\"'[-.0123456789"
    value = value.title() if value in ("true", "false") else value if plain else f'"{value}"'
    return f'{name}={{"{key}": {value}}}'
