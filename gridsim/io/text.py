"""Text files as editors and spreadsheets save them."""

import codecs
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedReader
from pathlib import Path
from typing import Any

from gridsim.core.errors import InputError, Notes

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_NOT_WESTERN = re.compile(rb"[\xa1-\xff]{4}|[\xc2\xc3][\xa1-\xbf]")
"""A word of another alphabet, or an accented letter of UTF-8 in a file that is not UTF-8 throughout."""
_AS_UTF8 = 'Save it as UTF-8 (in Excel, "CSV UTF-8")'


@contextmanager
def reading(path: Path) -> Iterator[BufferedReader]:
    """A user's file, open for its bytes."""
    try:
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror})", "Name a readable file", path) from None


def read_bytes(path: Path) -> bytes:
    with reading(path) as file:
        return file.read()


def read_text(path: Path, notes: Notes | None = None) -> str:
    """A file's text with plain line ends: UTF-8, UTF-16, UTF-32 or, failing those, Windows-1252."""
    data = read_bytes(path)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) // 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
        if encoding != "utf-8" or "\ufffd" in text or "\0" in text:
            text = "\0"
        elif foreign := _NOT_WESTERN.search(data):
            place = f"line {len(data[: foreign.end()].splitlines())}"
            raise InputError("the text is neither UTF-8 nor Windows-1252", _AS_UTF8, path, place) from None
        elif notes is not None:
            notes.add(f"{path.name} is not UTF-8, and was read as Windows-1252. Check any accented names.")
    if "\0" in text:
        raise InputError("it is not text in an encoding that can be recognised", _AS_UTF8, path)
    return re.sub(r"\r*\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a")


def read_toml(path: Path, notes: Notes | None = None) -> dict[str, Any]:
    """A TOML file's content. A syntax error is shown with its line."""
    text = read_text(path, notes)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause, _, position = str(error).partition(" (at ")
        number = re.search(r"line (\d+)", position)
        lines = text.rstrip("\n").split("\n")
        index = min(int(number[1]), len(lines)) if number else len(lines)
        line = lines[index - 1].strip()
        if "\\" in line:
            remedy = "Write Windows paths with / or in 'single quotes'"
        elif re.search("[“”‘’\xa0]", line):
            remedy = "Use straight quotes and plain spaces"
        elif re.search(r"=\s*-?\d+,\d", line):
            remedy = "Write decimals with a point"
        elif "overwrite" in cause or "twice" in cause:
            remedy = "Give each key and section once"
        else:
            remedy = 'Write key = value, with text in "quotes"'
        raise InputError(
            f"`{line[:80]}` is not valid TOML ({cause})", remedy, path, f"line {index}"
        ) from None
