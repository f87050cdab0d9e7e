"""Redraw the pictures in maps/ from fresh runs of the bundled scenarios.

python scripts/draw_gallery.py             # all of them
python scripts/draw_gallery.py more        # those named
python scripts/draw_gallery.py --out DIR   # elsewhere, to look first
"""

import argparse
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from PIL import Image

import gridsim

GALLERY = Path(__file__).resolve().parent.parent / "maps"


@dataclass(frozen=True)
class Picture:
    scenario: str
    map: dict[str, Any]
    """The arguments of `Result.map`."""
    run: dict[str, Any] = field(default_factory=dict)
    """The arguments of `gridsim.run`."""
    base: str | None = None
    """A scenario to map the change from."""


PICTURES = {
    "gulf-of-alaska": Picture(
        "gulf-of-alaska",
        {"group": "pollock"},
        {"resolution": 4, "years": 2},
    ),
    "bering": Picture("bering", {"group": "pollock"}, {"resolution": 7, "years": 1}),
    "columbia-vancouver": Picture(
        "columbia-vancouver", {"variable": "numbers", "select": {"age": [4, 6, 8, 10]}}, {"resolution": 2}
    ),
    "more": Picture(
        "more",
        {"group": ["northern cod", "northern herring"], "month": [1, 2, 3, 4, 5]},
        {"resolution": 3, "years": 1},
    ),
    "gulf-of-alaska-warmer": Picture(
        "gulf-of-alaska/warmer",
        {"group": ["pollock", "flatfish", "other gadids", "other demersal"], "percent": True},
        base="gulf-of-alaska",
    ),
}


def draw(picture: Picture, path: Path) -> None:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch)
        result = gridsim.run(picture.scenario, folder / "run", maps=False, **picture.run)
        base = picture.base and gridsim.run(picture.base, folder / "base", maps=False, **picture.run)
        result.map(base=base, out=folder / "map.png", **picture.map)
        with Image.open(folder / "map.png") as image:
            image.convert("RGB").save(path, optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(description="Redraw the pictures in maps/.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"Default: {', '.join(PICTURES)}.")
    parser.add_argument("--out", type=Path, default=GALLERY, metavar="DIR", help="Default: maps/.")
    arguments = parser.parse_args()
    names = arguments.names or list(PICTURES)
    if unknown := [name for name in names if name not in PICTURES]:
        parser.error(f"there is no picture '{unknown[0]}'; choose from {', '.join(PICTURES)}")
    arguments.out.mkdir(exist_ok=True)
    for name in names:
        draw(PICTURES[name], path := arguments.out / f"{name}.png")
        print(f"{path.name}: {path.stat().st_size / 1000:.0f} kB", flush=True)


if __name__ == "__main__":
    main()
