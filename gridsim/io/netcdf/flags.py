"""Values that a file's own quality flags call bad."""

import re
from collections.abc import Mapping

import numpy as np

from gridsim.core.arrays import Flags, Ints
from gridsim.io.netcdf.dataset import Dataset, Variable
from gridsim.io.netcdf.values import read_part

BAD_MEANING = (
    r"(?i)(?<!not_)(?<!no_)(?<![a-z])(bad|fail|missing|invalid|reject|erroneous|worst|no_data|(?<!_)land$)"
)
BAD_CODES = (4, 9)
"""Bad and missing in the scales of Argo, OceanSITES, SeaDataNet and QARTOD, where 1 is good."""


def quality_flags(dataset: Dataset, variable: Variable) -> list[Variable]:
    """The variables that flag the quality of this one."""
    listed = variable.text("ancillary_variables").replace(",", " ").split()
    own = rf"(?i){re.escape(variable.name)}_(qc|qc_agg|quality|quality_control|flags?)|quality_level"
    return [
        one
        for name, one in dataset.variables.items()
        if (name in listed or re.fullmatch(own, name))
        and set(one.dimensions) <= set(variable.dimensions)
        and (one.text("flag_meanings") or re.search(r"(?i)_qc(_agg)?$", name))
    ]


def flagged_bad(flag: Variable, wanted: Mapping[str, Ints]) -> Flags:
    """Which of some values, as `read_part` gives them, a flag calls bad."""
    codes = np.nan_to_num(read_part(flag if flag.numeric else _Digits(flag), wanted), nan=-1).astype(np.int64)
    meanings = re.split(r"[\s,]+", flag.text("flag_meanings"))
    values, masks = (_codes(flag, key) for key in ("flag_values", "flag_masks"))
    if len(meanings) not in (len(values), len(masks)):
        return np.isin(codes, BAD_CODES)
    bad = np.zeros(codes.shape, bool)
    for place, meaning in enumerate(meanings):
        if re.search(BAD_MEANING, meaning):
            bits = codes & masks[place] if len(masks) == len(meanings) else codes
            bad |= (bits == values[place] if len(values) == len(meanings) else bits != 0) & (codes != -1)
    return bad


def _codes(flag: Variable, attribute: str) -> list[int]:
    text = " ".join(map(str, np.ravel(flag.attributes.get(attribute, []))))
    return [int(code) for code in re.findall(r"-?\d+", text.replace(".0", ""))]


class _Digits(Variable):
    """Flags that are stored as characters, as Argo's are."""

    def __init__(self, flag: Variable) -> None:
        super().__init__(flag.name, flag.dimensions, flag.stored)
        self.attributes = {}

    def __getitem__(self, key: object) -> np.ndarray:
        characters = super().__getitem__(key).astype("U1")
        return np.where(np.char.isdigit(characters), characters, "-1").astype(np.int64)
