"""The roles of a table of hauls, and the layouts in which surveys are published."""

from gridsim.io.observations.layouts import Layout

HAUL_ROLES = (
    "year", "date", "month", "latitude", "longitude", "latitude_minutes", "longitude_minutes",
    "latitude_seconds", "longitude_seconds", "north_south", "east_west",
    "depth", "haul", "species", "catch", "effort", "units",
)  # fmt: skip

_DATRAS = {
    "year": ("Year", "Year.x"),
    "date": ("DateTime",),
    "latitude": ("ShootLat", "ShootLatitude"),
    "longitude": ("ShootLong", "ShootLon", "ShootLongitude"),
    "depth": ("Depth", "BottomDepth"),
}

DATRAS_RECORDS = Layout(
    "DATRAS's HH and HL records",
    ("ShootLat|ShootLatitude", "HaulDur|HaulDuration", "HLNoAtLngt|NumberAtLength|TotalNo|TotalNumber"),
    {
        **_DATRAS,
        "catch": ("HLNoAtLngt", "NumberAtLength", "TotalNo", "TotalNumber"),
        "effort": ("HaulDur", "HaulDuration"),
    },
    # Valid hauls, additional valid ones and those without oxygen, with all standard species recorded.
    valid={"HaulVal|HaulValidity": ("[VAN]",), "StdSpecRecCode|StandardSpeciesCode": ("(?![0234]).*",)},
)

HAUL_LAYOUTS = (
    Layout(
        "a DATRAS CPUE product",
        ("ShootLat|ShootLatitude", "CPUE_number_per_hour|Age_1"),
        {**_DATRAS, "catch": ("CPUE_number_per_hour",), "effort": ()},
        valid=DATRAS_RECORDS.valid,
    ),
    DATRAS_RECORDS,
    Layout(
        "the NWFSC's trawl surveys",
        ("cpue_kg_per_ha_der|total_catch_wt_kg", "trawl_id|tow", "latitude_dd", "project|vessel"),
        {
            "year": ("year", "date_dim$year"),
            "date": ("date_yyyymmdd", "datetime_utc_iso", "date"),
            "latitude": ("latitude_dd",),
            "longitude": ("longitude_dd",),
            "depth": ("depth_m", "depth_hi_prec_m"),
            # Some versions of nwfscSurvey made their cpue_kg_km2 10,000 times too small.
            "catch": ("cpue_kg_per_ha_der", "total_catch_wt_kg", "total_catch_numbers"),
            "effort": ("area_swept_ha_der", "area_swept_ha"),
        },
        units={"cpue_kg_per_ha_der": "kg/ha", "area_swept_ha_der": "ha"},
        valid={
            "performance": ("(?!Unsatisfactory).*",),
            "operation_dim$legacy_performance_code|legacy_performance_code": (r"(?!8\b).*",),  # Water hauls
            "statistical_partition_dim$statistical_partition_type": ("(?!Life Stage).*",),
        },
    ),
    Layout(
        "NOAA's FOSS",
        (
            "cpue_kgkm2|cpue_kgha|Weight CPUE (kg/km2)",
            "latitude_dd_start|latitude_dd|Start latitude",
            "srvy|hauljoin|cruise|Haul ID|Survey year",
            "species_code|common_name|scientific_name|Taxon code|Taxon common name|Taxon scientific name",
        ),
        {
            "latitude": ("latitude_dd_start", "latitude_dd", "Start latitude"),
            "longitude": ("longitude_dd_start", "longitude_dd", "Start longitude"),
            "date": ("date_time", "Date and time", "date"),
            "catch": ("cpue_kgkm2", "Weight CPUE (kg/km2)", "cpue_kgha", "weight_kg", "Taxon weight (kg)"),
            "effort": ("area_swept_km2", "area_swept_ha", "Area swept", "duration_hr", "Tow duration"),
        },
        units={"Area swept (km)": "km2"},
        valid={"performance|Haul performance code": ("(?!-).*",)},
    ),
    Layout(
        "FISHGLOB",
        ("haul_id", "accepted_name|verbatim_name", "wgt_cpua"),
        {"catch": ("wgt_cpua", "wgt", "wgt_cpue", "num_cpua", "num", "num_cpue"), "effort": ("area_swept",)},
        units={"wgt_cpua": "kg/km2", "wgt_cpue": "kg/hour", "wgt": "kg", "area_swept": "km2"}
        | {"num_cpua": "numbers/km2", "num_cpue": "numbers/hour", "num": "numbers"},
    ),
    Layout(
        "early versions of FISHGLOB",
        ("haul_id", "accepted_name|verbatim_name", "wgt_h", "wgt_cpue"),
        {"catch": ("wgt_cpue", "wgt", "wgt_h", "num_cpue", "num", "num_h"), "effort": ("area_swept",)},
        units={"wgt_cpue": "kg/km2", "wgt_h": "kg/hour", "wgt": "kg", "area_swept": "km2"}
        | {"num_cpue": "numbers/km2", "num_h": "numbers/hour", "num": "numbers"},
    ),
)
