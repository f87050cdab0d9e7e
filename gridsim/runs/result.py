"""A finished run, as the Python API shows it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from gridsim.core.errors import InputError
from gridsim.io.export import file_kind
from gridsim.results.area_tables import requested, summarize, write_summary
from gridsim.results.areas import Areas, areas_of, zones_of
from gridsim.results.display import as_html, as_text
from gridsim.results.ensemble import open_stored
from gridsim.results.stored import StoredRun
from gridsim.results.summary import overview

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    import xarray as xr
    from cartopy.crs import Projection
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap
    from matplotlib.figure import Figure
    from pyproj import CRS

    from gridsim.results.selection import Choice


class Result:
    """A finished run. Everything here is read from its result.nc. Get one from `run` or `open_run`.

    Printed, or shown in a notebook, it gives its warnings and its overview. It holds the file open until
    `close`, or the end of a `with` block.
    """

    def __init__(self, path: str | Path) -> None:
        if not isinstance(path, str | PathLike):
            raise InputError(f"a {type(path).__name__} is not a run", "Give a Result, or name a run folder")
        self._run = open_stored(path)

    def __repr__(self) -> str:
        run = self._run
        return f"<gridsim.Result '{run.title}', {run.years[0]}–{run.years[-1]}{', closed' * run.closed}>"

    def __str__(self) -> str:
        return repr(self) if self._run.closed else as_text(*self._display())

    def _repr_html_(self) -> str | None:
        return None if self._run.closed else as_html(*self._display())

    def _display(self) -> tuple[str, list[str], list[str], pd.DataFrame, list[str]]:
        run = self._run
        return run.title, run.describe(), run.warnings, self.overview(), run.notes

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Let go of result.nc, so that the folder can be replaced or deleted."""
        self._run.close()

    @property
    def path(self) -> Path:
        """The run folder."""
        return self._run.file.parent

    @property
    def dataset(self) -> xr.Dataset:
        """The content of result.nc."""
        return self._run.dataset

    @property
    def crs(self) -> CRS:
        """The run's equal-area projection, in which its maps are drawn."""
        return self._run.domain.crs

    @property
    def projection(self) -> Projection:
        """`crs` for cartopy: the projection of a GeoAxes, or the `transform` of the dataset's x and y."""
        from gridsim.plot.projections import own_projection

        return own_projection(self.crs)

    @property
    def settings(self) -> dict[str, Any]:
        """The scenario, with every default filled in."""
        return self._run.fact("settings")

    @property
    def inputs(self) -> dict[str, dict[str, str]]:
        """The SHA-256 of every input file, as {scenario key: {file: checksum}}."""
        return self._run.fact("inputs")

    @property
    def notes(self) -> list[str]:
        """What was assumed, filled in or limited during the run."""
        return self._run.fact("notes")

    @property
    def warnings(self) -> list[str]:
        """What makes the result doubtful, such as a group that collapsed or a driver beyond its range."""
        return self._run.warnings

    @property
    def findings(self) -> dict[str, Any]:
        """Figures that the model worked out, such as fitted factors."""
        return self._run.fact("findings")

    def overview(self) -> pd.DataFrame:
        """A row for each group: its biomass in the first and the last year, and its losses in the last."""
        return overview(self._run, zones_of(self._run.domain))

    def summarize(
        self,
        areas: Areas = None,
        field: str | None = None,
        *,
        by: str = "year",
        out: str | Path | None = None,
        crs: str | None = None,
        layer: str | None = None,
        table: str = "long",
        variable: str | None = None,
        group: Choice = None,
    ) -> pd.DataFrame:
        """Totals over areas, in the columns area, year, (month,) group, variable, value and units.

        What had to be assumed about the areas is in the table's `attrs["notes"]`.

        Args:
            areas: A bundled set of areas, a polygon file or a GeoDataFrame. Default: the run's zones.
            field: The column that names the areas.
            by: "year", or "month" for a run that stored months.
            out: A .csv, .xlsx or .gpkg file to write.
            crs: The coordinate system of the polygon file, where it states none or a wrong one.
            layer: The layer of the polygon file, where it holds several.
            table: "long", as above; "areas" for years by areas; "shares" for the same in per cent; or
                "distribution" for the centre of gravity and the area occupied.
            variable: What a table other than the long one shows. Default: biomass.
            group: One or more of its groups. Default: all.
        """
        chosen, path = requested(self._run, table, out, areas, field, crs, layer)
        frame = summarize(self._run, chosen, by, table, variable, group)
        if path:
            write_summary(frame, table, chosen, self._run.domain, path)
        frame.attrs["notes"] = list(chosen.notes)
        return frame

    def map(
        self,
        variable: str = "biomass",
        group: Choice = None,
        year: Choice = None,
        *,
        month: Choice = None,
        select: Mapping[str, Choice] | None = None,
        areas: Areas = None,
        field: str | None = None,
        crs: str | None = None,
        layer: str | None = None,
        base: Result | str | Path | None = None,
        percent: bool = False,
        scale: str | None = None,
        limits: tuple[float, float] | None = None,
        out: str | Path | None = None,
        ax: Axes | Sequence[Axes] | np.ndarray | None = None,
        data: xr.DataArray | None = None,
        hatch: xr.DataArray | None = None,
        hatch_label: str = "",
        unsurveyed: bool = False,
        projection: str | int | CRS | None = None,
        extent: Sequence[float] | None = None,
        overlay: Areas | Sequence[Areas] = None,
        cmap: str | Colormap | None = None,
        separate_scales: bool = False,
        colorbar: bool | Axes = True,
        borders: bool | None = None,
        labels: bool | None = None,
        coast: bool = True,
        title: str | None = None,
        label: str | None = None,
        letters: bool = False,
        page_size: Sequence[float] | None = None,
    ) -> Figure | None:
        """Draw a map for each group and period, on one colour scale. Returns the Matplotlib figure.

        Args:
            variable: An output, a forcing or "depth".
            group: One or several groups, or "all". Default: up to twelve, the most caught first.
            year: A year, a period to average such as "2000-2009", several of these, or "all".
                Default: the last year, or all years in an animation.
            month: A month, a season such as "6-8", several of these, or "all".
            select: Labels along other dims, such as `{"age": 3}`. Dims left out are summed or averaged.
            areas: "zones", or areas as for `summarize`, for a map of each area's mean.
            field: As for `summarize`.
            crs: As for `summarize`.
            layer: As for `summarize`.
            base: Another run. The map then shows this run less that one.
            percent: Show that change as a per cent of the base.
            scale: "linear" or "log". Default: whichever suits the values.
            limits: The ends of the colour scale.
            out: A .png, .svg or .pdf file, a .gif for an animation, or a .tif, which has no figure.
            ax: Axes to draw on, one for each map. A GeoAxes keeps its projection and any extent. The
                coordinates of plain axes are those of `projection`.
            data: An array on the run's grid, to draw instead of a variable. Other dims become panels.
            hatch: A true-or-false array on the run's grid: the cells to hatch.
            hatch_label: What the key calls those cells.
            unsurveyed: Hatch the water where no survey informs a group's fitted map.
            projection: Such as "EPSG:3338", or a cartopy projection. Default: `Result.crs`.
            extent: West, south, east and north, in degrees. Default: the whole region.
            overlay: Polygons, lines or named points: a file, a bundled set, a GeoDataFrame, or a list.
            cmap: A Matplotlib colour map, or its name.
            separate_scales: Give each group its own colour scale.
            colorbar: With `ax`: False for no colour bar, or the axes to draw it in.
            borders: Whether the zones' borders show. Default: for up to 20 zones.
            labels: Whether names show. Default: those of overlays, and those of up to 20 bordered zones.
            coast: False leaves out the land and the graticule.
            title: The page's title. "" leaves out the title and the subtitle.
            label: The words by the colour bar.
            letters: Start the panels' headings with (a), (b) and so on.
            page_size: The page's width and its greatest height, in millimetres.
        """
        from gridsim.plot.choices import Choices
        from gridsim.plot.maps import MAP_KINDS, draw_array, draw_view
        from gridsim.results.arrays import hatched, on_cells, unsurveyed_panels
        from gridsim.results.view import find_view

        run, path = self._run, None if out is None else Path(out).expanduser()
        by_area = areas is not None or field or crs or layer
        chosen = areas_of(run, areas, field, crs, layer) if by_area else None
        if chosen is not None and not chosen.outlines:
            raise InputError("none of these areas touches the region", "Choose other --areas")
        cells = None if data is None else on_cells(run, data, "data")
        flags = None if hatch is None else hatched(run, hatch, cells)
        choices = Choices(
            scale, limits, separate_scales, projection, extent, cmap, page_size, overlay, borders, labels,
            coast, title, label, letters, flags, hatch_label, colorbar,
        )  # fmt: skip
        if cells is not None:
            if (variable, percent) != ("biomass", False) or any(
                (group, year, month, select, base, unsurveyed)
            ):
                remedy = "Select in the array, and leave out the variable, group, year, month and base"
                raise InputError("`data` is drawn as it is", remedy, place="data")
            return draw_array(run, cells, chosen, choices, path, ax)
        animated = path is not None and file_kind(path, MAP_KINDS) == ".gif"
        if animated and year is None:
            year = "all"
        against = None if base is None else stored(base)
        view = find_view(
            run, variable, group, year, month, select, areas=chosen, base=against, percent=percent
        )
        if unsurveyed:
            flags = unsurveyed_panels(view, 1 if animated else len(view.periods))
            choices = replace(choices, hatch=flags, hatch_label="Far from any haul")
        return draw_view(view, choices, path, ax)

    def plot(
        self,
        variable: str = "biomass",
        group: Choice = None,
        *,
        area: Choice = None,
        areas: Areas = None,
        field: str | None = None,
        crs: str | None = None,
        layer: str | None = None,
        by: str = "year",
        base: Result | str | Path | None = None,
        out: str | Path | None = None,
        ax: Axes | None = None,
    ) -> Figure:
        """Draw a variable against time, with a panel for each group. Returns the Matplotlib figure.

        Args:
            variable: A variable of `summarize`, such as "catch" or "biomass_density", or a forcing.
                An output by age or size, named as a whole, gets a line for each.
            group: One or several groups, or "all". Default: up to twelve of the largest.
            area: One or several areas, each a line. Default: the whole region, or each of `areas`.
            areas: "zones", or areas as for `summarize`.
            field: As for `summarize`.
            crs: As for `summarize`.
            layer: As for `summarize`.
            by: "year", or "month" for a run that stored months.
            base: Another run, drawn dashed beside this one.
            out: A .png, .svg or .pdf file.
            ax: Matplotlib axes to draw all the lines on.
        """
        from gridsim.plot.figures import save_figure
        from gridsim.plot.series import draw_lines
        from gridsim.results.lines import find_lines

        runs = [self._run, *([] if base is None else [stored(base)])]
        sets = [areas_of(run, areas, field, crs, layer) for run in runs]
        if area is None:
            area = "all" if areas is None else sets[0].names[: len(sets[0].outlines)] or "all"
        page = draw_lines(find_lines(runs, sets, variable, group, area, by), ax)
        if out is not None:
            save_figure(page, Path(out).expanduser())
        return page


def open_run(path: str | Path) -> Result:
    """Open a run folder, or its result.nc.

    An ensemble's folder gives the median over its members. Names pick some, as in "advice/closure/warm".
    """
    return Result(path)


def stored(run: Result | str | Path) -> StoredRun:
    """The reader behind a result or a run folder, for gridsim's own use."""
    return (run if isinstance(run, Result) else Result(run))._run
