"""The data that ships with gridsim."""

from pathlib import Path

PREFIX = "bundled:"

_PACKAGE = Path(__file__).resolve().parents[1]
_ROOT = _PACKAGE / "_data" if (_PACKAGE / "_data").is_dir() else _PACKAGE.parent


def bundled(*parts: str) -> Path:
    """A path below the folder that holds `regions/` and `forcing/`, in a wheel or in a checkout."""
    return _ROOT.joinpath(*parts)


def portable(path: Path) -> str:
    """How a scenario names a file: `bundled:...` if it ships with gridsim, else its full path."""
    if any(path.is_relative_to(bundled(folder)) for folder in ("regions", "forcing")):
        return PREFIX + path.relative_to(bundled()).as_posix()
    return str(path)


def bundled_scenarios() -> dict[str, Path]:
    """Bundled scenario files by name: `REGION` for a folder's scenario.toml, `REGION/NAME` for an example."""
    regions = bundled("regions")
    found = {file.parent.name: file for file in regions.glob("*/scenario.toml")}
    found |= {f"{file.parts[-3]}/{file.stem}": file for file in regions.glob("*/examples/*.toml")}
    return dict(sorted(found.items()))


def bundled_area_sets() -> dict[str, Path]:
    """Bundled sets of management areas by name."""
    return {file.parent.name: file for file in sorted(bundled("regions").glob("*/areas.shp"))}
