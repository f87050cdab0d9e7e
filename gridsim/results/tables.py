"""Write an area table as CSV, as a workbook or as a GeoPackage."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from gridsim.core.vocabulary import BIOMASS
from gridsim.io.drive import written_locally
from gridsim.io.export import file_kind, file_names, write_csv, write_xlsx
from gridsim.io.folder import replacing
from gridsim.results.areas import AreaSet
from gridsim.results.summary import DENSITY, HEADLINE

if TYPE_CHECKING:
    import pandas as pd
    from pyproj import CRS
    from shapely import Geometry

TABLE_KINDS = (".csv", ".xlsx", ".gpkg")
_MOST_COLUMNS = 1900
"""SQLite holds 2,000."""


def write_table(
    table: pd.DataFrame, areas: AreaSet, crs: CRS, path: Path, values: Sequence[str] = ("value",)
) -> None:
    """`values` are the columns that a GeoPackage puts on the polygons."""
    import pandas as pd

    kind = file_kind(path, TABLE_KINDS)
    with replacing(path) as temporary:
        if kind == ".csv":
            write_csv(table, temporary)
        elif kind == ".xlsx":
            notes = {"notes": pd.DataFrame({"note": areas.notes})} if areas.notes else {}
            write_xlsx({"summary": table, "areas": areas.table(), **notes}, temporary)
        else:
            with written_locally(temporary) as local:
                _write_geopackage(table, areas, crs, local, values)


def _write_geopackage(
    table: pd.DataFrame, areas: AreaSet, crs: CRS, path: Path, values: Sequence[str]
) -> None:
    """The polygons with the last period's main figures, and the whole table beside them."""
    import pandas as pd
    import pyogrio

    last = {name: table[name].iloc[-1] for name in ("year", "month") if name in table}
    rows = table[(table[list(last)] == pd.Series(last)).all(axis=1) & table["variable"].isin(HEADLINE)]
    wide = rows.pivot(index="area", columns=["variable", "group"], values=list(values)).iloc[
        :, :_MOST_COLUMNS
    ]
    names = ("_".join([*series, value] if len(values) > 1 else series) for value, *series in wide.columns)
    wide.columns = file_names(names, "_")
    figures = areas.table().iloc[: len(areas.outlines)].assign(**last).join(wide, on="area")
    write_polygons(figures, areas.outlines, crs, path, "areas")
    pyogrio.write_dataframe(table, path, layer="summary")


def polygon_columns(groups: Sequence[str]) -> list[str]:
    """The columns of a run's areas.gpkg that hold the groups' densities, as far as there is room for them."""
    names = [f"{variable}_{group}" for variable in (BIOMASS.name, DENSITY) for group in groups]
    return file_names(names, "_")[len(groups) : _MOST_COLUMNS]


def write_polygons(
    table: pd.DataFrame, outlines: Sequence[Geometry], crs: CRS, path: Path, layer: str
) -> None:
    """Add a layer to a GeoPackage."""
    import pyogrio.raw
    import shapely

    # From a GeoDataFrame, pyogrio would first search the EPSG registry for the projection, which is slow.
    columns = [table[name].to_numpy() for name in table]
    pyogrio.raw.write(
        path, shapely.to_wkb(list(outlines)), columns, list(table), layer=layer, crs=crs.to_wkt("WKT1_GDAL"),
        geometry_type="MultiPolygon", promote_to_multi=True, dataset_options={"VERSION": "1.2"},
    )  # fmt: skip
