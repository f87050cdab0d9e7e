"""The `[region]` section of a scenario."""

from typing import Literal

from pydantic import Field

from gridsim.core.settings import MapSource, PolygonSource, Section, TableFile, TableSource
from gridsim.core.table_spec import ZONE, Column, TableSpec

GLOBAL_DEPTH = "bundled:regions/world/etopo1.nc"
"""What `init` writes as `depth`. A scenario without that key has an older grid, and so keeps its results."""

NOMINAL_AREAS = TableSpec(
    "The areas that tabulated tonnes and head counts refer to. A zone without a row keeps its polygon's.",
    keys=(ZONE,),
    columns=(Column("area", "Area of the zone.", "km²", positive=True, total=True),),
)


class RegionSettings(Section):
    areas: PolygonSource = Field(
        description="The zones: a shapefile (zipped or not), GeoPackage or GeoJSON, or a GeoDataFrame."
    )
    field: str | None = Field(None, description="The column that names the zones.")
    layer: str | None = Field(None, description="The layer of `areas`, where the file holds several.")
    crs: str | None = Field(None, description="Coordinate system of `areas`, such as EPSG:4326.")
    remove_land: bool = Field(False, description="Cut land (Natural Earth) out of the zones.")
    narrowest_strait: float | None = Field(
        None,
        ge=0,
        le=100,
        description="Water that the sea reaches only through straits narrower than this (km) is cut out of "
        "the zones. 0 keeps it all. Default: keep it, with a note if the grid cuts any off.",
    )
    depth: MapSource | None = Field(
        None,
        description=f"Depth or elevation, as NetCDF or GeoTIFF. `{GLOBAL_DEPTH}` is a global 0.1° grid. "
        "Default: a global 20′ grid, which is much less accurate.",
    )
    depth_variable: str | None = Field(
        None, description="The variable of `depth`, where a NetCDF file holds several."
    )
    depth_positive: Literal["down", "up"] | None = Field(
        None,
        description='"down" if `depth` holds depths, "up" if it holds elevations. Default: detected.',
    )
    soundings: TableSource | None = Field(
        None,
        description="Table of `longitude`, `latitude` and `depth` (m), such as survey hauls, that corrects "
        "`depth` within 20 km of each row.",
    )
    sounding_columns: dict[str, str] | None = Field(
        None,
        description='Headings of `soundings` by role, where they are not recognised: `{depth = "Z"}`. '
        "The roles are those of `--column`.",
    )
    least_depth: float = Field(
        1,
        gt=0,
        description="No cell is shallower than this, m. Raise it where a coarse grid has blurred fjords and "
        "sounds with the land around them.",
    )
    resolution: float = Field(10, gt=0, description="Side of a cell, km.")
    grid: MapSource | None = Field(
        None,
        description="A map in an equal-area projection, whose projection and extent the grid takes. With its "
        "pixels' size as `resolution`, they are the cells. Default: a grid around the zones.",
    )
    boxes: bool = Field(False, description="Run each zone as one box instead of on a grid.")
    nominal_areas: TableFile | None = Field(
        None,
        description="Table of `zone` and `area` (km²): the areas that tabulated tonnes and head counts refer "
        "to, where they differ from the polygons'. Boxes take these areas.",
    )
