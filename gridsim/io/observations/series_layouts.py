"""The roles of a table of series, and the layouts in which series are published."""

from gridsim.io.observations.layouts import Layout

ERROR_ROLES = ("cv", "se", "log_se", "variance", "lower", "upper")
"""Best first."""
SERIES_ROLES = (
    "year", "date", "month", "value", "species", "series", "area", "variable", "scale", "units", "weight",
    *ERROR_ROLES,
)  # fmt: skip

RPATH = Layout(  # as read.fitting.biomass and read.fitting.catch take them
    "Rpath's fitting tables",
    ("Year", "Group", "Value", "Stdev|SD", "Scale"),
    {"value": ("Value",), "se": ("Stdev", "SD"), "scale": ()},
    units={"Value": "t/km2"},
)

SERIES_LAYOUTS = (
    Layout(
        "sdmTMB's get_index",
        ("est", "lwr", "upr", "log_est", "se"),
        {"value": ("est",), "log_se": ("se",)},
    ),
    Layout(  # this and the next are written by plot_biomass_index of FishStatsUtils
        "VAST's Table_for_SS3.csv",
        ("Year", "Estimate_metric_tons", "SD_log", "SD_mt"),
        {"value": ("Estimate_metric_tons",), "se": ("SD_mt",), "species": ("Category", "species")},
    ),
    Layout(
        "VAST's Index.csv",
        ("Time|Year", "Estimate", "Std. Error for Estimate"),
        {
            "year": ("Year", "Time"),
            "value": ("Estimate",),
            "se": ("Std. Error for Estimate",),
            "species": ("Category", "species"),
            "series": ("Stratum",),
            "area": (),
        },
    ),
    RPATH,
)
