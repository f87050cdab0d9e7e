import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from gridsim.core.errors import InputError, Notes
from gridsim.io.observations.read import ObservedTable
from gridsim.io.units import units_in


@pytest.fixture
def read(tmp_path):
    def call(table, groups=("cod",), names=None, notes=None):
        if isinstance(table, str):
            (file := tmp_path / "observed.csv").write_text(table, encoding="utf-8")
            table = file
        return ObservedTable(table, Notes() if notes is None else notes).read(groups, names)

    return call


@pytest.mark.parametrize(
    ("heading", "factor"),
    [
        ("cod_kg_km2", 1e-3),
        ("cpue_kgkm2", 1e-3),
        ("Cpue Kgha", 0.1),
        ("CPUE (kg/km²)", 1e-3),
        ("cpue_kg_per_ha_der", 0.1),
        ("cpue_kg1000km2", 1e-6),
        ("density [t km-2]", 1),
        ("g/m^2", 1),
        ("lb per nm2", 4.5359237e-4 / 1.852**2),
        ("cpue_nokm2", None),
        ("kg per hour", None),
        ("bottom_temp_c", None),
    ],
)
def test_units_of_density_in_a_heading(heading, factor):
    assert units_in(heading).density == (factor and pytest.approx(factor))


WIDE = """year,date,lat_end,lon_end,lat_start,lon_start,depth_m,effort,cod_kg_km2,hake_kg_ha
1990,1990-06-30,9,9,58.5,-165.25,80,4,1500,2
1991,1991-07-01,9,9,57.5,-164.25,,4,0,NA
"""


def test_a_column_for_each_species(read):
    hauls = read(WIDE, ("cod", "hake", "squid"), notes=(notes := Notes()))
    assert hauls.latitude.tolist() == [58.5, 57.5] and hauls.longitude.tolist() == [-165.25, -164.25]
    assert hauls.year.tolist() == [1990, 1991] and hauls.month.tolist() == [6, 7]
    np.testing.assert_allclose(hauls.depth, [80, np.nan])
    np.testing.assert_allclose(hauls.density["cod"], [1.5, 0])
    np.testing.assert_allclose(hauls.density["hake"], [0.2, np.nan])
    assert hauls.absolute == {"cod", "hake"}
    assert any("1 of 2 hauls have no value for hake" in note for note in notes)


def test_columns_are_added_up_in_common_units(read):
    hauls = read(WIDE, ("gadids",), {"Gadids": ["cod_kg_km2", "hake_kg_ha"]})
    assert hauls.density["gadids"][0] == pytest.approx(1.7)


def test_a_spreadsheet_with_a_title_units_and_decimal_commas(read):
    text = "Survey 1990\nDate;Latitude;Longitude;Depth;Cod\n;°N;°E;fm;kg/ha\n30.06.1990;58,5;2,25;10;1,5\n"
    hauls = read(text)
    assert (hauls.year[0], hauls.month[0], hauls.longitude[0]) == (1990, 6, 2.25)
    assert (hauls.density["cod"][0], hauls.depth[0]) == pytest.approx((0.15, 18.288))


FOSS = """Year,Srvy,Cruise,Haul,Date Time,Latitude Dd,Longitude Dd,Species Code,Common Name,Scientific Name,\
Cpue Nokm2,Cpue Kgkm2,Weight Kg,Count,Depth M,Area Swept Km2
2005,EBS,200501,1,06/25/2005 07:00:00,57.0,-165.0,21720,Pacific cod,Gadus macrocephalus,9,2000,80,3,70,0.04
2005,EBS,200501,1,06/25/2005 07:00:00,57.0,-165.0,21740,walleye pollock,Gadus chalcogrammus,9,500,20,3,70,0.04
2005,EBS,200501,2,07/02/2005 09:00:00,57.5,-165.0,21740,walleye pollock,Gadus chalcogrammus,9,750,30,3,60,0.04
"""


@pytest.mark.parametrize("name", ["pacific cod", "Gadus macrocephalus", "21720"])
def test_an_absent_row_is_a_zero(read, name):
    hauls = read(FOSS, names={"cod": name})
    assert hauls.density["cod"].tolist() == [2, 0]
    assert hauls.month.tolist() == [6, 7] and hauls.depth.tolist() == [70, 60]


def test_a_weight_is_divided_by_the_area_swept(read):
    hauls = read(FOSS, names={"cod": ["Pacific cod", "walleye pollock", "Weight Kg"]})
    assert hauls.density["cod"] == pytest.approx([2.5, 0.75]) and hauls.absolute == {"cod"}


def test_length_classes_are_added_up_and_hauls_at_one_place_are_not(read):
    hauls = read(
        "Survey,Year,Quarter,Ship,HaulNo,HaulDur,ShootLat,ShootLong,DateTime,Depth,Species,LngtClass,"
        "CPUE_number_per_hour\n"
        "NS-IBTS,2020,1,58G2,1,30,55.5,2.5,14/02/2020 08:10:00,-9,Gadus morhua,300,4\n"
        "NS-IBTS,2020,1,58G2,1,30,55.5,2.5,14/02/2020 08:10:00,-9,Gadus morhua,310,6\n"
        "NS-IBTS,2020,1,26D4,1,30,55.5,2.5,14/02/2020 08:10:00,40,Clupea harengus,200,90\n",
        names={"cod": "Gadus morhua"},
    )
    assert hauls.density["cod"].tolist() == [10, 0] and not hauls.absolute
    assert hauls.month.tolist() == [2, 2]
    np.testing.assert_allclose(hauls.depth, [np.nan, 40])


def test_a_download_without_its_zeros_is_warned_of(read):
    lines = FOSS.splitlines()
    read("\n".join([lines[0], *lines[2:]]), notes=(notes := Notes()))
    assert "Every haul" in notes.warnings[0]


def test_a_long_table_without_its_species_is_warned_of(read):
    read("year,haul,lat,lon,cpue\n1990,1,58,2,3\n1990,1,58,2,4\n", notes=(notes := Notes()))
    assert "repeat an earlier row's haul" in notes.warnings[0]


def test_frames_give_what_the_file_gives(read, tmp_path):
    from_file = read(WIDE)
    frame = pd.read_csv(tmp_path / "observed.csv", parse_dates=["date"]).drop(columns="year")
    points = gpd.points_from_xy(frame.pop("lon_start"), frame.pop("lat_start"), crs=4326)
    hauls = read(gpd.GeoDataFrame(frame, geometry=points).to_crs(3338))
    for name in ("longitude", "latitude", "year", "month"):
        assert getattr(hauls, name) == pytest.approx(getattr(from_file, name))
    assert hauls.density["cod"].tolist() == from_file.density["cod"].tolist()


def test_series_in_columns(read):
    index, catch = read("year,index,cv,Catch (1000 t)\n1990,2.5,0.2,10\n1991,,,12\n1992,0,0.3,-9999\n")
    assert (index.variable, index.absolute, index.year.tolist(), index.cv.tolist()) == (
        "biomass",
        False,
        [1990],
        [0.2],
    )
    assert (catch.variable, catch.absolute, catch.value.tolist()) == ("catch", True, [10_000, 12_000])
    assert np.isnan(catch.cv).all()


def test_a_standard_error_becomes_a_cv(read):
    (series,) = read("year,bts,bts_se,ats\n1990,200,50,7\n", names={"cod": "bts"})
    assert (series.value[0], series.cv[0]) == (200, 0.25)


def test_series_in_rows(read):
    first, second = read(
        "series,year,group,area,variable,value,units,scale,weight\n"
        "a,1990,Cod,north,biomass,2,t km-2,absolute,0.5\n"
        "a,1991,Cod,north,biomass,3000,kg/km2,absolute,\n"
        "b,1990,all,,catch,4,kt,,\n"
        "c,1990,cod,,catch,4,kt,,0\n"
        "d,1990,ling,,catch,4,kt,,\n"
    )
    assert (first.group, first.area, first.absolute, first.per_area) == ("cod", "north", True, True)
    assert first.value.tolist() == [2, 3] and first.weight.tolist() == [0.5, 1]
    assert (second.group, second.area, second.value[0]) == ("all", "all", 4000)


@pytest.mark.parametrize(
    ("text", "names", "message"),
    [
        (WIDE.replace("1500", "-3"), None, "line 2, column 'cod_kg_km2': -3 is negative"),
        (WIDE.replace("1500", "many"), None, "'many' is not a number"),
        (WIDE.replace("58.5", "5830"), None, "5830 is too large"),
        (WIDE, {"cod": "cod_kg"}, "Did you mean 'cod_kg_km2'"),
        (WIDE, {"cdo": "cod_kg_km2"}, "no group 'cdo'"),
        (FOSS, None, "cod.*Pacific cod"),
        (FOSS, {"cod": "pollock"}, "Did you mean 'walleye pollock'"),
        ("year,lat,cod\n1990,58,1\n", None, "no column of longitude"),
        ("date,lat,lon,cod\n01/02/1990,58,2,1\n", None, "day or the month first"),
        ("year,x,y,cod\n1990,1,2,3\n1990,2,2,3\n", None, "1990 is already given.*latitude"),
        ("year,index,cv\n1990,3,25\n", None, "20% as 0.2"),
        ("year,a,b\n1990,3,25\n", None, "not clear which column"),
        ("lat,lon,cod\n58,2,1\n", None, "year or date"),
        (np.zeros(3), None, "ndarray cannot be used"),
    ],
)
def test_faults(read, text, names, message):
    with pytest.raises(InputError, match=message):
        read(text, names=names)
