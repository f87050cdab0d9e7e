"""The part of a file that a domain needs, and the points from which each place is interpolated."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from gridsim.core.arrays import Flags, Floats, Ints
from gridsim.core.domain import Domain
from gridsim.core.names import counted
from gridsim.io.netcdf.layout import wrapped
from gridsim.io.reporter import Reporter
from gridsim.regrid.meshes import Mesh, Scattered, on_globe
from gridsim.regrid.samples import Samples, at_point, in_cells

_LEAST_REACH = 150
_STATION_REACH = 500
_MOST_STATIONS = 200
"""More points than this are a model's mesh."""


@dataclass(frozen=True)
class Target:
    """Where values are wanted."""

    domain: Domain
    reporter: Reporter
    point: tuple[float, float] | None = None
    """One place that stands for every cell."""
    reach: float | None = None
    """How far, km, a value may be carried, where the user says so."""
    partial: bool = False
    """Whether cells out of reach are left without a value, instead of being refused."""


@dataclass(frozen=True)
class Stencil:
    samples: Samples
    rows: Ints
    columns: Ints
    """The window to read. Its points are numbered row by row; scattered points are one row."""
    points: Floats
    """(point, 3), on the globe."""
    index: np.ndarray
    weight: Floats
    """(sample, neighbour): the points around each sample, and their weights if all are wet."""
    spacing: float
    reach: float
    """km"""
    description: str
    stations: bool = False


def build_stencil(mesh: Mesh | Scattered, target: Target) -> Stencil:
    """Find the domain in a file, or refuse a file that does not cover it."""
    return _scattered(mesh, target) if isinstance(mesh, Scattered) else _gridded(mesh, target)


def _samples(target: Target, spacing: float) -> Samples:
    point = target.point
    return at_point(target.domain, point) if point else in_cells(target.domain, spacing)


def _some_places(target: Target) -> tuple[Floats, Floats]:
    if point := target.point:
        return np.array(point[:1]), np.array(point[1:])
    every = math.ceil(target.domain.size / 500)
    return target.domain.longitude[::every], target.domain.latitude[::every]


def _gridded(mesh: Mesh, target: Target) -> Stencil:
    short, long = mesh.spacing(*_some_places(target))
    samples = _samples(target, short)
    row, column = mesh.locate(samples.longitude, samples.latitude)
    height, width = mesh.shape
    excess = np.maximum(-row, row - height + 1)
    if not mesh.period:
        excess = np.maximum(excess, np.maximum(-column, column - width + 1))
    on_land = np.zeros(len(row), bool)
    if (off := np.flatnonzero(excess > 1.001)).size:
        holed, *nearest = mesh.beside_holes(samples.longitude[off], samples.latitude[off])
        row[off[holed]], column[off[holed]] = (index[holed] for index in nearest)
        on_land[off[holed]], excess[off[holed]] = True, 0
    if (outside := excess > 1.001).any():
        row[outside], column[outside] = _nearest_edge(mesh, samples, outside, target)
    if (beyond := excess > 0.501).any() and not target.partial:
        share = samples.share_of_area(beyond)
        target.reporter.note(
            f"{percent(share)} of the region lies beyond its grid, and takes the values at the edge"
        )

    top, left = mesh.corner(row, column)
    down, across = np.clip(row - top, 0, 1), np.clip(column - left, 0, 1)
    reach = target.reach or max(_LEAST_REACH, 3 * long)
    margin = math.ceil(reach / short) + 1
    rows = np.arange(max(top.min() - margin, 0), min(top.max() + 2 + margin, height))
    columns = _columns_around(np.unique(left), margin, mesh)
    place = np.zeros(width, np.int32)
    place[columns] = np.arange(len(columns))
    first = ((top - rows[0]) * len(columns)).astype(np.int32)
    sides = (place[left], place[mesh.next_column(left)])
    index = np.column_stack([first + below + side for below in (0, len(columns)) for side in sides])
    weight = np.column_stack([a * b for a in (1 - down, down) for b in (1 - across, across)])
    weight[on_land | (outside & target.partial)] = (
        0  # these take the nearest wet point, if it is within reach
    )
    points = on_globe(*mesh.position(np.repeat(rows, len(columns)), np.tile(columns, len(rows))))
    description = f"{mesh.kind} of {width} × {height} points, about {long:.3g} km apart; {_extent(mesh)}"
    return Stencil(samples, rows, columns, points, index, weight, long, reach, description)


def _columns_around(used: Ints, margin: int, mesh: Mesh) -> Ints:
    if not mesh.period:
        return np.arange(max(used[0] - margin, 0), min(used[-1] + 2 + margin, mesh.shape[1]))
    gaps = np.diff(used, append=used[0] + mesh.period)
    first = used[(gaps.argmax() + 1) % len(used)] - margin
    count = min(mesh.period - gaps.max() + 2 + 2 * margin, mesh.period)
    return (first + np.arange(count)) % mesh.period


def _nearest_edge(mesh: Mesh, samples: Samples, outside: Flags, target: Target) -> tuple[Ints, Ints]:
    """The edge points that serve places outside the grid, if the user allows that much."""
    border = np.ones(mesh.shape, bool)
    border[1:-1, 1:-1] = False
    rows, columns = np.nonzero(border)
    points = on_globe(*mesh.position(rows, columns))
    known = np.flatnonzero(np.isfinite(points).all(axis=1))
    distance, nearest = KDTree(points[known]).query(
        on_globe(samples.longitude[outside], samples.latitude[outside])
    )
    if distance.max() <= (target.reach or 0) or (target.partial and not outside.all()):
        return rows[known[nearest]], columns[known[nearest]]

    needed = extent(samples.longitude, samples.latitude)
    remedy = f"Give a file that covers {needed}"
    if target.point:
        cause = f"the point {needed} lies outside it"
    elif outside.all():
        cause = "the region lies outside it"
    else:
        cause = f"{percent(samples.share_of_area(outside))} of the region lies outside it"
        # The edge may be empty, so the reach that would do is not known until the values are read.
        remedy = (
            f"Set {target.reporter.key('partial')} = true to apply the reference where it has no values, or "
            f"give a file that covers {needed}. Or let {target.reporter.key('reach')} carry its values "
            f"there: its edge is up to {math.ceil(distance.max())} km away, and they may be much farther"
        )
    raise target.reporter.error(f"it covers {_extent(mesh)}, and {cause}", remedy)


def _scattered(mesh: Scattered, target: Target) -> Stencil:
    """Each place takes the nearest point."""
    points = on_globe(mesh.longitude, mesh.latitude)
    known = np.flatnonzero(np.isfinite(points).all(axis=1))
    tree = KDTree(points[known])
    stations = len(known) <= _MOST_STATIONS
    spacing = math.inf
    if not stations:
        spacing = float(np.median(tree.query(on_globe(*_some_places(target)), k=4)[0][:, 3])) / 1.2
    samples = _samples(target, spacing)
    places = on_globe(samples.longitude, samples.latitude)
    distance, nearest = tree.query(places)
    if stations:
        # A station stands for the whole region, provided that it is near some part of it.
        reach, away = target.reach or _STATION_REACH, distance.min()
        used = np.unique(nearest)
    else:
        own_spacing = np.median(tree.query(tree.data[nearest[:: len(nearest) // 500 + 1]], k=4)[0][:, 3])
        reach, away = target.reach or max(_LEAST_REACH, 3 * own_spacing), distance.max()
        used = np.flatnonzero(KDTree(places).query(tree.data, distance_upper_bound=reach * 1.01)[0] < np.inf)
        away = distance.min() if target.partial else away
    where = extent(mesh.longitude[known], mesh.latitude[known])
    if away > reach:
        part = "the point" if target.point else "the region" if stations else "part of the region"
        raise target.reporter.error(
            f"its values are for {where}, {away:.0f} km from {part}",
            f"Give a file for {extent(samples.longitude, samples.latitude)}, "
            f"or raise {target.reporter.key('reach')}",
        )
    columns = known[used]
    description = f"{counted(len(known), 'station' if stations else 'scattered point')}; {where}"
    if stations and len(known) > 1:
        target.reporter.note(f"each cell takes the nearest station; {len(used)} of {len(known)} are used")
    index = np.minimum(used.searchsorted(nearest), len(used) - 1).astype(np.int32)[:, None]
    rows = np.zeros(1, np.int64)
    return Stencil(
        samples,
        rows,
        columns,
        points[columns],
        index,
        (stations | (distance <= reach)).astype(float)[:, None],
        spacing=0 if stations else spacing,
        reach=math.inf if stations else reach,
        description=description,
        stations=stations,
    )


def _extent(mesh: Mesh) -> str:
    rows, columns = (np.unique(np.linspace(0, size - 1, 400).astype(np.int64)) for size in mesh.shape)
    return extent(
        *mesh.position(np.repeat(rows, len(columns)), np.tile(columns, len(rows))), bool(mesh.period)
    )


def extent(longitude: Floats, latitude: Floats, all_round: bool = False) -> str:
    """The range of some places in words, the short way round the globe."""
    known = np.isfinite(longitude + latitude)
    east = np.unique(longitude[known] % 360)
    last = int(np.diff(east, append=east[0] + 360).argmax())

    def between(ends: Floats, sides: str) -> str:
        return " to ".join(dict.fromkeys(f"{abs(end):.1f}°{sides[int(end < 0)]}" for end in ends))

    across = "all longitudes" if all_round else between(wrapped(east[[(last + 1) % len(east), last]]), "EW")
    return f"{across}, {between(np.array([latitude[known].min(), latitude[known].max()]), 'NS')}"


def percent(share: float) -> str:
    return "under 0.1%" if 0 < share < 0.001 else f"{100 * share:.1f}%".replace(".0%", "%")
