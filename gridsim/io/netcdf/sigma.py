"""The depths of layers that follow the sea bed, by the formulas of CF appendix D with the sea at rest."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np

from gridsim.core.arrays import Floats, Ints
from gridsim.io.netcdf.dataset import Dataset, Variable
from gridsim.io.netcdf.values import read_part, unpacked

_LACKING = "it lacks the formula or the terms that give the depths of its layers"


@dataclass(frozen=True)
class Blend:
    """Linear interpolation from each point's own layers to fixed depths. The arrays are (depth, point)."""

    upper: Ints
    lower: Ints
    share: Floats
    """Of the lower layer."""

    @classmethod
    def to(cls, wanted: Floats, depths: Floats) -> Self:
        """`depths` is (layer, point), from the top down. Beyond them, the nearest layer serves."""
        count, points = len(depths), np.arange(depths.shape[1])
        upper = np.clip([(depths <= one).sum(axis=0) - 1 for one in wanted], 0, max(count - 2, 0))
        lower = np.minimum(upper + 1, count - 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            share = (wanted[:, None] - depths[upper, points]) / (
                depths[lower, points] - depths[upper, points]
            )
        return cls(upper, lower, np.clip(np.nan_to_num(share), 0, 1))

    def __call__(self, values: Floats) -> Floats:
        """(record, layer, point) as (record, depth, point)."""
        points = np.arange(values.shape[-1])
        above = np.where(self.share < 1, values[:, self.upper, points] * (1 - self.share), 0)
        return above + np.where(self.share > 0, values[:, self.lower, points] * self.share, 0)


def follows_sea_bed(dim: str, axis: Variable | None) -> bool:
    form = axis.text("standard_name") if axis else ""
    return dim in ("s_rho", "s_w") or bool(re.match("ocean_(s|double_sigma)", form))


def layer_order(dataset: Dataset, dim: str, axis: Variable | None) -> tuple[Ints, Floats | None]:
    """The layers from the top down. For sigma over z, also their fixed depths in deep water."""
    if axis and "sigma_z" in axis.text("standard_name"):
        deep = _Formula(dataset, dim, axis, {}).sigma_over_z(np.array([np.inf]))[:, 0]
        return np.argsort(deep), np.sort(deep)
    return np.argsort(_Formula(dataset, dim, axis, {}).sigma[:, 0]), None


def layer_depths(dataset: Dataset, dim: str, axis: Variable | None, window: dict[str, Ints]) -> Floats:
    """(layer, point), m, in the file's order. Raises ValueError if the file does not give them."""
    formula = _Formula(dataset, dim, axis, window)
    form = axis.text("standard_name") if axis else ""
    if "Vtransform" in dataset:
        form = f"g{int(unpacked(dataset['Vtransform']).flat[0])}"
    bed, term = np.abs(formula.term("depth")), formula.term
    if "sigma_z" in form:
        return formula.sigma_over_z(bed)
    s = formula.sigma
    if "double_sigma" in form:
        z1, z2 = np.abs(term("z1")), np.abs(term("z2"))
        join = (z1 + z2) / 2 + (z1 - z2) / 2 * np.tanh(
            2 * term("a") / (z1 - z2) * (bed - np.abs(term("href")))
        )
        return np.where(s <= 1, s * join, join + (s - 1) * (bed - join))
    if "sigma" in form:
        return s * bed
    if form.endswith("g2"):
        return bed * (term("depth_c") * s - bed * term("C")) / (term("depth_c") + bed)
    if form.endswith("g1"):
        stretch = -term("C")
    elif form == "ocean_s_coordinate":
        a, b = term("a"), term("b")
        stretch = (1 - b) * np.sinh(a * s) / np.sinh(a) + b * (
            0.5 - np.tanh(a * (0.5 - s)) / (2 * np.tanh(a / 2))
        )
    else:
        raise ValueError(_LACKING)
    return term("depth_c") * s + (bed - term("depth_c")) * stretch


class _Formula:
    """A vertical coordinate's terms, each as (layer, point) or with a length of 1 along either."""

    def __init__(self, dataset: Dataset, dim: str, axis: Variable | None, window: dict[str, Ints]) -> None:
        self.dataset, self.dim, self.axis, self.window = dataset, dim, axis, window
        self.names = {"C": "Cs_w" if dim == "s_w" else "Cs_r", "depth": "h", "depth_c": "hc"}
        self.names |= dict(re.findall(r"(\w+): *(\w+)", axis.text("formula_terms") if axis else ""))

    def term(self, name: str) -> Floats:
        if self.names.get(name, "") not in self.dataset:
            raise ValueError(_LACKING)
        return self._read(self.dataset[self.names[name]])

    def _read(self, variable: Variable) -> Floats:
        window, flat = self.window, [dim for dim in variable.dimensions if dim != self.dim]
        if window and len(flat) == len(window) and set(window) != set(flat):
            # The u and v points of ROMS take the depth of the rho point beside them.
            if not all(re.match("(eta|xi)_", dim) for dim in flat):
                raise ValueError(
                    f"the depths of its layers ({variable.name}) are not given at its own points"
                )
            window = dict(zip(flat, window.values(), strict=True))
        values = read_part(variable, self.dataset.whole((self.dim,)) | window)
        return values.reshape(len(values), -1)

    @property
    def sigma(self) -> Floats:
        """From 0 at the surface to 1 at the sea bed."""
        if self.axis is None:
            count = self.dataset.sizes[self.dim]
            return 1 - (np.arange(count)[:, None] + 0.5) / count
        named = self.names.get("sigma", self.names.get("s", ""))
        return np.abs(self._read(self.dataset.variables.get(named, self.axis)))

    def sigma_over_z(self, bed: Floats) -> Floats:
        sigma, fixed = self.sigma, np.abs(self.term("zlev"))
        upper = np.isfinite(sigma)
        if upper.all() and np.isfinite(fixed).all():  # before CF 1.9, a count told the two kinds apart
            upper = np.arange(len(sigma))[:, None] < self.term("nsigma")
        return np.where(upper, sigma * np.minimum(np.abs(self.term("depth_c")), bed), fixed)
