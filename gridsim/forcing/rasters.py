"""An ESRI ASCII grid or a GeoTIFF as a forcing: one map, for all times."""

from collections.abc import Mapping

from gridsim.forcing.request import RawRecords, Request
from gridsim.io.calendars import TIMELESS
from gridsim.io.maps import open_map
from gridsim.io.netcdf.times import joined
from gridsim.regrid.meshes import Mesh, mesh_of
from gridsim.regrid.stencil import build_stencil
from gridsim.regrid.weights import Regridder


def open_raster(request: Request) -> RawRecords:
    def choose(bands: Mapping[str, str]) -> str:
        remedy = f"Name one as FILE:BAND or with {request.key('variable')}; a series of maps must be NetCDF"
        raise request.error(f"it has several bands ({', '.join(list(bands)[:20])})", remedy)

    times = joined([TIMELESS] * len(request.files), request)
    with open_map(request.files[0], request.settings.variable, choose) as file:
        if min(file.layout.x.size, file.layout.y.size) < 2:
            raise request.error("it has only one row or column", "Give a larger map, or a table of values")
        mesh = mesh_of(file.layout)
        assert isinstance(mesh, Mesh)
        stencil = build_stencil(mesh, request.target)
        values = file.read(*mesh.stored(stencil.rows, stencil.columns)).reshape(1, -1)
    if file.layout.crs is None:
        request.note("it states no coordinate system, and was taken to be in longitude and latitude")
    if request.settings.level is not None:
        request.note(f"it has no depth levels, so {request.key('level')} had no effect")
    name = file.description or f"band {request.settings.variable or 1}"
    return RawRecords(
        request,
        name,
        file.units or None,
        times,
        values.size,
        lambda records: values[records],
        Regridder(stencil, None, request.target),
        facts={"variable": name, "coverage": stencil.description},
    )
