"""Hauls are read as their makers meant, or refused; and no other column changes them."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from gridsim.core.errors import InputError, Notes
from gridsim.io.observations.read import ObservedTable


@pytest.fixture
def read(tmp_path):
    def call(table, species=None, notes=None, **columns):
        if isinstance(table, str):
            (file := tmp_path / "hauls.csv").write_text(table, encoding="utf-8")
            table = file
        observed = ObservedTable(table, Notes() if notes is None else notes, columns)
        return observed.read(["cod"], species and {"cod": species})

    return call


def same(values, expected):
    np.testing.assert_allclose(values, expected)


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("lat_deg,lat_min,lon_deg,lon_min", "55,15,-0,30"),
        ("LAT,LatMin,LatSec,LongDeg,LongMin,E/W", "55,14,60,0,30,W"),
        ("LatD,LatM,LonD,LonM", "55,15,-0,30"),
        ("lat,NS,lon,lon_dir", "55.25,N,0.5,west"),
        ("lat,lon,hemisphere", "55.25,0.5,NW"),
        ("Latitude (°N),Longitude (°W)", "55.25,0.5"),
        ("lat,lon", "55°15.0'N,0°30'W"),
        ("lat,lon", "N55 15 00,-0 30"),
        ("lon2,lat2,lon1,lat1", "3,58,-0.5,55.25"),
        ("cen_lat,cen_long,Long rough dab", "55.25,-0.5,7"),
        ("DECDEG_BEGLAT,DECDEG_BEGLON,DECDEG_ENDLAT,DECDEG_ENDLON", "55.25,-0.5,56,1"),
        ("lat,lon,lat_mid,lon_mid,lat_scaled,wind", "55.25,-0.5,55.26,-0.51,0.3,E"),
        ("lat,lon,lat_min,lat_max", "55.25,-0.5,55,56"),
    ],
)
def test_ways_to_write_a_position(read, headings, cells):
    hauls = read(f"year,cod,{headings}\n2001,1,{cells}\n")
    same([hauls.latitude[0], hauls.longitude[0]], [55.25, -0.5])


@pytest.mark.parametrize(
    ("text", "message", "columns", "catch"),
    [
        ("year,b_lat,a_lat,lon,cod\n2001,50,55,2,6\n", "'a_lat' or 'b_lat'", {"latitude": "a_lat"}, 6),
        ("year,yr,lat,lon,cod\n2001,1,55,2,6\n", "year could be", {"year": "year"}, 6),
        ("t,y,x,cod\n2001,55,2,6\n", "no header", {"year": "t", "latitude": "y", "longitude": "x"}, 6),
        ("year,lat,lon,HAKE,area_swept_nm2\n2001,55,2,6,2\n", "which is which", {"catch": "HAKE"}, 3),
        (
            "year,lat,lon,cod_kg,wing_swept_area,door_swept_area\n2001,55,2,6,2,3\n",
            'columns={"effort": "wing_swept_area"}',
            {"effort": "door_swept_area"},
            2,
        ),
        (
            "year,lat,lon,species,kept_kg,discard_kg\n2001,55,2,cod,6,1\n",
            "catch could be 'kept_kg' or 'discard_kg'",
            {"catch": "kept_kg"},
            6,
        ),
    ],
)  # fmt: skip
def test_a_doubt_is_refused_and_naming_the_column_settles_it(read, text, message, columns, catch):
    with pytest.raises(InputError) as error:
        read(text)
    assert message in str(error.value)
    hauls = read(text, **columns)
    same([hauls.year[0], hauls.latitude[0], hauls.density["cod"][0]], [2001, 55, catch])


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        ("year,lat,lon,EW,cod\n2001,55,-2,E,6\n", {}, "negative, but this says east"),
        ("year,lat,lat_min,lon,cod\n2001,55,75,2.5,6\n", {}, "not minutes of arc"),
        ("year,lat,lat_min,lon,x,cod\n2001,55,15,2,30,6\n", {}, "none were found for 'lon'"),
        ("year,lat,lon,cod\n2001,2°E,55°N,6\n", {}, "is not a longitude"),
        ("year,lat,lon,cod\n2001,55,2,6\n", {"efort": "cod"}, "no role 'efort'"),
        ("year,lat,lon,cod,swept\n2001,55,2,6,1\n", {"effort": "swep"}, "Did you mean 'swept'"),
    ],
)
def test_faults(read, text, columns, message):
    with pytest.raises(InputError, match=message):
        read(text, **columns)


def test_units_that_are_not_understood_are_not_taken_for_a_density(read):
    hauls = read("year,lat,lon,cod (gutted kg/km2)\n2001,55,2,6\n", "cod (gutted kg/km2)", notes := Notes())
    assert not hauls.absolute and "'gutted'" in notes.warnings[0]


def test_what_was_read_is_said_and_what_was_not_is_warned_of(read):
    text = "year,lat,lon,lat_min,biomass,swept,soak (days),biomass_se\n2001,55.5,2,30,10,0.01,1,2\n"
    same(read(text, notes=(notes := Notes())).density["cod"], [1000])
    said = next(note for note in notes if note.startswith("Columns read"))
    for part in ("latitude 'lat'", "year 'year'", "catch 'biomass' as cod", "effort 'swept'"):
        assert part in said
    for part in ("divided by 'swept'", "effort: 'soak (days)'", "arc: 'lat_min'", "error: 'biomass_se'"):
        assert any(part in warning for warning in notes.warnings)
    same(read(text, effort="none").density["cod"], [10])


HH = """RecordType,Quarter,Ship,HaulNo,Year,Month,HaulDur,ShootLat,ShootLong,HaulLat,Depth,HaulVal,\
StdSpecRecCode,DataType,ThClineDepth
HH,1,AB,1,2001,2,30,56,-9,57,80,V,1,R,45
HH,1,AB,2,2001,2,20,56,2,57,-9,V,1,S,45
HH,1,AB,3,2001,2,30,56,3,57,80,V,1,C,45
HH,1,AB,4,2001,2,30,56,4,57,80,V,1,R,45
HH,1,AB,5,2001,2,30,56,5,57,80,I,1,R,45
HH,1,AB,6,2001,2,30,56,6,57,80,V,1,R,45
HH,1,AB,7,2001,2,30,56,7,57,80,V,1,R,45
HH,1,AB,8,2001,2,30,56,8,57,80,V,2,R,45
"""
HL = """RecordType,Quarter,Ship,HaulNo,Year,SpecCode,SpecVal,Sex,TotalNo,CatIdentifier,SubFactor,CatCatchWgt,\
LngtClass,HLNoAtLngt
HL,1,AB,1,2001,126436,1,F,5,1,1,900,30,2
HL,1,AB,1,2001,126436,1,F,5,1,1,900,31,3
HL,1,AB,1,2001,126436,1,M,5,1,1,900,31,5
HL,1,AB,1,2001,126417,1,-9,5,1,1,900,20,5
HL,1,AB,2,2001,126436,1,-9,8,1,4,100,30,2
HL,1,AB,2,2001,126436,1,-9,1,2,1,100,90,1
HL,1,AB,3,2001,126436,1,-9,6,1,1,700,30,6
HL,1,AB,5,2001,126436,1,-9,9,1,1,500,30,9
HL,1,AB,6,2001,126436,4,-9,7,1,-9,-9,-9,-9
HL,1,AB,7,2001,126436,0,-9,3,1,1,300,30,3
"""
CA = "RecordType,Quarter,Ship,HaulNo,Year,SpecCode,Age,CANoAtLngt\nCA,1,AB,1,2001,126436,2,1\n"
PER_HOUR = [20, 27, 6, 0, 14, np.nan]


@pytest.mark.parametrize(
    ("catch", "expected"),
    [("HLNoAtLngt", PER_HOUR), ("TotalNo", PER_HOUR), ("CatCatchWgt", [1800, 600, 700, 0, np.nan, np.nan])],
)
def test_the_codes_of_a_datras_exchange_file(read, catch, expected):
    hauls = read(HH + HL + CA, "126436", catch=catch)
    same(hauls.density["cod"], expected)
    same(hauls.longitude, [-9, 2, 3, 4, 6, 7])
    same(hauls.depth[:2], [80, np.nan])


@pytest.mark.parametrize(
    "members", [{"Exchange.csv": HH + HL + CA, "Terms.txt": "x"}, {"CA.csv": CA, "HL.csv": HL, "HH.csv": HH}]
)  # fmt: skip
def test_a_zipped_exchange_file(read, tmp_path, members):
    with zipfile.ZipFile(file := tmp_path / "download.zip", "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    same(read(file, "126436").density["cod"], PER_HOUR)
    file.write_bytes(file.read_bytes()[:100])
    with pytest.raises(InputError, match="cannot be unzipped"):
        read(file)


def test_datras_records_joined_by_the_user_or_under_their_newer_names(read):
    hh, hl = (pd.read_csv(io.StringIO(text)) for text in (HH, HL))
    joined = hh.merge(hl.drop(columns="RecordType"), how="left")
    same(read(joined, "126436").density["cod"], PER_HOUR)
    text = HH + HL
    for old, new in {
        "RecordType": "RecordHeader", "Ship": "Platform", "HaulNo": "HaulNumber", "HaulDur": "HaulDuration",
        "ShootLat": "ShootLatitude", "ShootLong": "ShootLongitude", "HaulVal": "HaulValidity",
        "StdSpecRecCode": "StandardSpeciesCode", "SpecCode": "SpeciesCode", "SpecVal": "SpeciesValidity",
        "TotalNo": "TotalNumber", "SubFactor": "SubsamplingFactor", "HLNoAtLngt": "NumberAtLength",
    }.items():  # fmt: skip
        text = text.replace(old, new)
    same(read(text, "126436").density["cod"], PER_HOUR)


def test_datras_without_effort_gives_the_fish_in_each_haul(read):
    same(read(HH + HL, "126436", effort="none").density["cod"], [10, 9, 3, 0, 7, np.nan])


@pytest.mark.parametrize("text", [HH, HL])
def test_one_kind_of_datras_record_is_not_enough(read, text):
    with pytest.raises(InputError, match="both HH and HL"):
        read(text)


FISHGLOB = """haul_id,year,latitude,longitude,haul_dur,area_swept,num,num_cpua,wgt,wgt_cpue,wgt_cpua,\
accepted_name
a,2001,56,1,0.5,0.04,3,75,10,20,250,Gadus morhua
b,2001,56,2,0.25,0.02,3,150,10,40,NA,Gadus morhua
c,2001,56,3,0.5,0.04,3,75,10,20,250,Limanda limanda
"""
FOSS = """Survey year,Haul ID,Date and time,Start latitude (decimal degrees),\
Start longitude (decimal degrees),Taxon scientific name,Taxon weight (kg),Weight CPUE (kg/km2),\
Area swept (km),Haul performance code
2001,-1,01-JUN-2001 08:00,56,1,Gadus morhua,10,250,0.04,0
2001,-2,01-JUN-2001 09:00,56,2,Gadus morhua,10,,0.02,1.1
2001,-3,01-JUN-2001 10:00,56,3,Limanda limanda,10,250,0.04,0
2001,-4,01-JUN-2001 11:00,56,4,Gadus morhua,10,250,0.04,-2.4
"""
NWFSC = """trawl_id,project,date_yyyymmdd,latitude_dd,longitude_dd,scientific_name,performance,\
subsample_wt_kg,total_catch_wt_kg,cpue_kg_km2,cpue_kg_per_ha_der,area_swept_ha_der
1,Combo,20010601,56,1,Gadus morhua,Satisfactory,1,10,0.025,2.5,4
2,Combo,20010601,56,2,Gadus morhua,Satisfactory,1,10,,,2
3,Combo,20010601,56,3,NA,Satisfactory,0,0,0,0,4
4,Combo,20010601,56,4,Gadus morhua,Unsatisfactory,1,10,0.025,2.5,4
"""
EARLY_FISHGLOB = FISHGLOB.replace("wgt_cpue", "wgt_h").replace("cpua", "cpue")


@pytest.mark.parametrize("text", [FISHGLOB, EARLY_FISHGLOB, FOSS, NWFSC])
def test_downloads_give_biomass_per_area_of_valid_hauls(read, text):
    hauls = read(text, "Gadus morhua")
    same(hauls.density["cod"], [0.25, 0.5, 0])
    assert hauls.absolute == {"cod"}


def test_fishglob_without_areas_gives_weight_per_hour(read):
    hauls = read(pd.read_csv(io.StringIO(FISHGLOB)).assign(area_swept=None, wgt_cpua=None), "Gadus morhua")
    assert hauls.density["cod"].tolist() == [20, 40, 0] and not hauls.absolute


def test_a_total_that_each_length_repeats_is_not_added_up(read):
    rows = [f"2001,55,{haul},cod,{10 * haul},{30 + fish},{fish}\n" for haul in (1, 2, 3) for fish in (1, 2)]
    header = "year,lat,lon,species,weight_kg,length,number\n"
    with pytest.raises(InputError, match="repeated total"):
        read(header + "".join(rows))
    same(read(header + "".join(rows), catch="number").density["cod"], [3, 3, 3])
    read(header + "".join(rows[:2]), notes=(notes := Notes()))
    assert "repeated total" in notes.warnings[0]


def test_a_row_without_a_position_stays_in_its_numbered_haul(read):
    hauls = read("year,haul,lat,lon,species,cpue\n2001,1,,,cod,4\n2001,1,55,2,dab,5\n")
    same([*hauls.density["cod"], *hauls.latitude], [4, 55])


def test_a_damaged_datras_record_is_not_dropped(read):
    with pytest.raises(InputError, match="line 11: 'H' is not a kind"):
        read(HH + HL.replace("HL,", "H,", 1))


def test_a_selection_of_species_is_warned_of(read):
    read(FOSS, "Gadus morhua", notes := Notes())
    assert "lists only 2 species" in notes.warnings[0]


GOOD = [
    ("date,Latitude (dd),Start Longitude (dd),cod (kg/km2)\n2001-08-01,55,1,0\n2002-07-01,56,2,9\n", None),
    ("year,lat_deg,lat_min,long_deg,long_min,EW,biomass\n2001,55,15,0,30,W,3\n2001,56,0,1,45,E,4\n", None),
    ("year,cen_lat,cen_long,HAKE,area_swept_nm2\n2001,55,1,4,0.02\n2001,56,2,9,0.03\n", "HAKE"),
    (
        "year,haul,lat,lon,depth,species,weight_kg,duration\n"
        "2001,1,55,1,80,cod,4,30\n2001,1,55,1,80,dab,5,30\n2001,2,56,2,60,dab,6,20\n",
        None,
    ),
    (FISHGLOB, "Gadus morhua"),
    (FOSS, "Gadus morhua"),
    (NWFSC, "Gadus morhua"),
]  # fmt: skip
UNRELATED = [
    "Long rough dab", "Long-finned squid", "Longspine thornyhead", "Lates niloticus", "Flat oyster",
    "Long rough dab (kg/km2)", "Norway pout kg", "Deep-water redfish", "Date mussel", "Year class", "Sea pen",
    "Minute bobtail", "North Sea shrimp", "litter_kg_km2", "door weight (kg)", "crew number", "wind", "side",
    "ThClineDepth", "distance to shore", "day length", "duration of daylight", "min temp", "lat_scaled",
    "long term mean", "salinity_sd", "log_cpue", "Latin name", "Poor cod", "remarks",
]  # fmt: skip


@pytest.mark.parametrize("seed", range(len(GOOD)))
def test_unrelated_columns_in_any_order_change_nothing_or_are_refused(read, seed):
    def content(hauls):
        names = ("longitude", "latitude", "year", "month", "depth")
        return [*(getattr(hauls, name) for name in names), hauls.density["cod"], len(hauls.absolute)]

    (text, species), random, refused = GOOD[seed], np.random.default_rng(seed), 0
    good, expected = pd.read_csv(io.StringIO(text), dtype=str), content(read(text, species))
    for _ in range(40):
        table, size = good.copy(), len(good)
        for heading in random.choice(UNRELATED, random.integers(1, 6), replace=False):
            kinds = random.uniform(0, 60, size), random.integers(0, 60, size), random.choice([*"EWNS"], size)
            table[heading] = kinds[random.integers(3)]
        try:
            hauls = read(table[random.permutation(table.columns)].to_csv(index=False), species)
        except InputError:
            refused += 1
        else:
            np.testing.assert_equal(content(hauls), expected, str(list(table)))
    assert refused < 20


@pytest.mark.parametrize(
    ("case", "species", "expected"),
    [
        ("area-swept-nm2-as-catch/hauls.csv", "HAKE", [0, 160, 1500, 0, 500, 200]),
        ("datras-exchange/exchange.csv", "126436", [10, 0, 2]),
        ("datras-thermocline-as-catch/hauls.csv", None, [4, 8, 12, 16, 20, 24]),
        ("datras-total-repeated/hauls.csv", ["126436", "TotalNo"], [4, 8, 12, 16, 20, 24]),
        ("effort-not-divided/hauls.csv", None, [1000] * 6),
        ("fishglob-cpue-before-cpua/hauls.csv", "Gadus morhua", [0.25, 0.5, 0.6, 2, 1.25, 1.5]),
        ("fishglob-empty-cpue/hauls.csv", "Gadus morhua", [0.25, 0.5, 0.6, 2, 1.25, 1.5]),
        ("foss-long-headings/hauls.csv", "cod", [0.1, 0, 0.3, 0, 0.5, 0]),
        ("numbered-positions/hauls.csv", None, [0, 2.5, 5, 7.5, 10, 12.5]),
    ],
)
def test_other_peoples_layouts(read, outside, case, species, expected):
    same(read(outside / "cases-0.2" / case, species).density["cod"], expected)
