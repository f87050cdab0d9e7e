"""The roles of a table of series, and the layouts in which series are published."""

from gridsim.io.observations.layouts import Layout

SERIES_ROLES = ("year", "date", "month")

SERIES_LAYOUTS: tuple[Layout, ...] = ()
