"""The journal's figure is 170 mm wide, and its fonts are embedded as TrueType."""

import re
from pathlib import Path

import pytest

RESOLUTION = 80
SHRINK = {"run gulf-of-alaska": "run gulf-of-alaska --years 2", "2010-2019": "2000-2001"}


def check():
    pdf = Path("figure.pdf").read_bytes()
    width, height = map(float, re.search(rb"/MediaBox \[ 0 0 (\S+) (\S+)", pdf).groups())
    assert width / 72 * 25.4 == pytest.approx(170) and height / 72 * 25.4 <= 200
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf
