"""The units in a survey's headings."""

from gridsim.io.units import area_in, units_in

__all__ = ["area_in", "units_in"]
