import json
import zipfile

import geopandas as gpd
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import CRS
from shapely import MultiPolygon, Polygon, box

from gridsim.core.errors import InputError, Notes
from gridsim.geo.polygons import project, read_areas
from gridsim.geo.shapes import true_areas
from tests.geo.drawing import build, geodesic_area, write

ZONES = {"west": box(-152, 44, -150, 46), "east": box(-150, 44, -147, 46)}
ACROSS = box(178, 50, 183, 53)


def areas_of(path, **options):
    areas = read_areas(path, **options)
    assert areas.is_valid.all()
    return dict(zip(areas["name"], true_areas(areas.geometry.to_numpy(), areas.crs), strict=True))


def expected(zones):
    return pytest.approx({name: geodesic_area(zone) for name, zone in zones.items()}, rel=1e-5)


def zipped(folder, name="areas.zip", inside=""):
    files = [file for file in folder.iterdir() if file.suffix != ".zip"]
    with zipfile.ZipFile(folder / name, "w") as archive:
        for file in files:
            archive.write(file, inside + file.name)
            archive.writestr(f"__MACOSX/{inside}._{file.name}", "resource fork")
    return folder / name


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.geojson", "Møre [1] & co.shp"])
def test_formats(tmp_path, name):
    assert areas_of(write(tmp_path / name, ZONES)) == expected(ZONES)


@pytest.mark.parametrize("inside", ["", "export/shapes/"])
def test_zipped_shapefile(tmp_path, inside):
    write(tmp_path / "a.shp", ZONES)
    assert areas_of(zipped(tmp_path, inside=inside)) == expected(ZONES)


def test_upper_case_suffixes(tmp_path):
    write(tmp_path / "a.shp", ZONES)
    for file in list(tmp_path.iterdir()):
        file.rename(file.with_name(file.name.upper()))
    assert areas_of(tmp_path / "A.SHP") == areas_of(zipped(tmp_path)) == expected(ZONES)


@pytest.mark.parametrize("kind", ["gpkg", "zip"])
def test_several_layers_need_a_choice(tmp_path, kind):
    for layer, zones in (("strata", ZONES), ("other", {"x": ACROSS})):
        path = write(tmp_path / ("a.gpkg" if kind == "gpkg" else f"{layer}.shp"), zones, layer=layer)
    path = zipped(tmp_path) if kind == "zip" else path
    with pytest.raises(InputError, match="2 layers"):
        read_areas(path)
    assert areas_of(path, layer="Strata") == expected(ZONES)


@pytest.mark.parametrize(
    "crs", ["EPSG:3857", "EPSG:3338", "EPSG:32606", "EPSG:2230", "EPSG:4269", "EPSG:4807"]
)
def test_any_coordinate_system(tmp_path, crs):
    dense = gpd.GeoSeries(shapely.segmentize(list(ZONES.values()), 0.01), crs=4326).to_crs(crs)
    path = write(tmp_path / "a.gpkg", list(zip(ZONES, dense, strict=True)), crs)
    assert areas_of(path) == expected(ZONES)


def test_missing_prj_in_degrees_is_assumed_and_said(tmp_path):
    path, notes = write(tmp_path / "a.shp", ZONES), Notes()
    path.with_suffix(".prj").unlink()
    assert areas_of(path, notes=notes) == expected(ZONES)
    assert "WGS 84) were assumed" in " ".join(notes)


def test_missing_prj_in_metres_asks_for_it(tmp_path):
    path = write(tmp_path / "a.shp", {"a": box(0, 0, 2e4, 1e4)}, "EPSG:3338")
    path.with_suffix(".prj").unlink()
    with pytest.raises(InputError, match="`crs`"):
        read_areas(path)
    assert areas_of(path, crs="EPSG:3338") == pytest.approx({"a": 200})
    with pytest.raises(InputError, match="not a coordinate system"):
        read_areas(path, crs="Alaska please")


@pytest.mark.parametrize(
    ("shape", "crs", "message"),
    [
        (box(0, 0, 2e4, 1e4), "EPSG:4326", "should be degrees"),
        (box(44, -152, 46, -150), "EPSG:4326", "longitude comes first"),
        (box(-152, 44, -150, 46), "EPSG:3338", "look like degrees"),
        (shapely.LineString([(0, 0), (1, 1)]), "EPSG:4326", r"no polygons \(LineString\)"),
        (Polygon([(0, 0), (1, 1), (2, 2)]), "EPSG:4326", "no area"),
    ],
)
def test_refusals(tmp_path, shape, crs, message):
    with pytest.raises(InputError, match=message):
        read_areas(write(tmp_path / "a.gpkg", {"a": shape}, crs))


@pytest.mark.parametrize("name", ["a.zip", "a.gpkg", "a.geojson", "a.shp", "a.dbf"])
@pytest.mark.parametrize("content", [b"", b"<html>Not found</html>"])
def test_damaged_files(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=name):
        read_areas(tmp_path / name)


def test_truncated_shapefile_loses_no_zone_silently(tmp_path):
    path = write(tmp_path / "a.shp", ZONES)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="damaged"):
        read_areas(path)


def wrapped(geometry):
    return shapely.transform(geometry, lambda p: np.column_stack([(p[:, 0] + 180) % 360 - 180, p[:, 1]]))


CROSSINGS = {
    "0 to 360": ACROSS,
    "beyond -180": box(-182, 50, -177, 53),
    "jumping": wrapped(ACROSS),
    "split": MultiPolygon([box(178, 50, 180, 53), box(-180, 50, -177, 53)]),
    "split short of 180": MultiPolygon([box(178, 50, 179.9999, 53), box(-179.9999, 50, -177, 53)]),
    "with vertices on 180": Polygon(
        [(178, 50), (180, 50), (-180, 50), (-177, 50), (-177, 53), (-180, 53), (180, 53), (178, 53)]
    ),
}


@pytest.mark.parametrize("name", CROSSINGS)
def test_crossing_180(tmp_path, name):
    path = write(tmp_path / "a.shp", {"a": CROSSINGS[name]})
    assert areas_of(path) == expected({"a": ACROSS})
    for crs in ("EPSG:3338", "EPSG:4326", "EPSG:4269"):
        (whole,) = project(read_areas(path), crs).geometry
        assert whole.geom_type == "Polygon" and whole.is_valid and not whole.interiors


def test_a_hole_in_a_shapefile_that_jumps_180(tmp_path):
    holed = ACROSS - box(179, 51, 181, 52) - box(181.5, 51, 182, 52)
    assert areas_of(write(tmp_path / "a.shp", {"a": wrapped(holed)})) == expected({"a": holed})


@pytest.mark.parametrize("name", ["jumping", "split"])
def test_web_mercator_across_180(tmp_path, name):
    (shape,) = gpd.GeoSeries([CROSSINGS[name]], crs=4326).to_crs(3857)
    domain = build(write(tmp_path / "a.gpkg", {"a": shape}, "EPSG:3857"), boxes=True)
    assert domain.area == pytest.approx([geodesic_area(ACROSS)], rel=1e-5)
    assert domain.outlines[0].geom_type == "Polygon"


def test_0_to_360_across_greenwich(tmp_path):
    zones = {"a": Polygon([(358, 55), (3, 55), (3, 57), (358, 57)]), "b": box(355, 58, 357, 59)}
    path = write(tmp_path / "a.gpkg", zones)
    assert areas_of(path) == expected({"a": box(-2, 55, 3, 57), "b": box(-5, 58, -3, 59)})
    assert list(read_areas(path).total_bounds) == [-5, 55, 3, 59]


@pytest.mark.parametrize(
    "cap", [box(-180, 85, 180, 90), Polygon([(longitude, 85) for longitude in range(-175, 180, 10)])]
)
def test_polar_cap(tmp_path, cap):
    domain = build(write(tmp_path / "a.gpkg", {"a": cap}), resolution=100)
    assert domain.area.sum() == pytest.approx(4 * geodesic_area(box(0, 85, 90, 90)), rel=1e-5)
    assert not domain.outlines[0].interiors


def test_holes_parts_heights_and_crossed_rings(tmp_path):
    holed = box(0, 0, 3, 3) - box(1, 1, 2, 2)
    parts = MultiPolygon([box(4, 0, 5, 1), box(6, 0, 7, 1)])
    lobes = MultiPolygon([Polygon([(10, 0), (11, 1), (10, 2)]), Polygon([(12, 0), (11, 1), (12, 2)])])
    drawn = {
        "holed": shapely.force_3d(holed, -50),
        "parts": shapely.GeometryCollection([parts, shapely.Point(0, 0)]),
        "bow tie": Polygon([(10, 0), (12, 2), (12, 0), (10, 2)]),
        "overlapping parts": MultiPolygon([box(20, 0, 22, 1), box(21, 0, 23, 1)]),
        "station": shapely.Point(1, 1),
    }
    notes = Notes()
    assert areas_of(write(tmp_path / "a.geojson", drawn), notes=notes) == expected(
        {"holed": holed, "parts": parts, "bow tie": lobes, "overlapping parts": box(20, 0, 23, 1)}
    )
    assert "mended in bow tie" in " ".join(notes) and "1 of 5 features" in " ".join(notes)


@pytest.mark.parametrize(
    ("stored", "names"),
    [
        ([10.0, 20.0, 10.0], ["10", "20"]),
        ([10, None, 2.5], ["10", "unnamed 2", "2.5"]),
        (["07", " North  bank ", "north bank"], ["07", "North bank"]),
        (["Møre", "北海", "All"], ["Møre", "北海", "all (area)"]),
    ],
)
def test_names(tmp_path, stored, names):
    boxes = [box(index, 0, index + 1, 1) for index in range(3)]
    found = areas_of(write(tmp_path / "a.shp", list(zip(stored, boxes, strict=True))))
    assert list(found) == names
    assert sum(found.values()) == pytest.approx(geodesic_area(*boxes), rel=1e-6)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_names_without_a_declared_encoding(tmp_path, encoding):
    path = write(tmp_path / "a.shp", {"Møre – Île": box(0, 0, 1, 1)}, encoding=encoding)
    path.with_suffix(".cpg").unlink(missing_ok=True)
    assert list(read_areas(path)["name"]) == ["Møre – Île"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_geojson_as_editors_save_it(tmp_path, encoding):
    feature = {"type": "Feature", "properties": {"name": "Møre"}, "geometry": ACROSS.__geo_interface__}
    (tmp_path / "a.json").write_text(json.dumps(feature, ensure_ascii=False), encoding)
    assert areas_of(tmp_path / "a.json") == expected({"Møre": ACROSS})


def test_choice_of_field(tmp_path):
    table = {"OBJECTID": [1, 2], "Shape_Area": [1.5, 2.5], "survey": ["x", "x"], "STRATUM": [31, 32]}
    gpd.GeoDataFrame(table, geometry=list(ZONES.values()), crs=4326).to_file(path := tmp_path / "a.shp")
    assert list(read_areas(path)["name"]) == ["31", "32"]
    assert list(read_areas(path, "SURVEY")["name"]) == ["x"]
    with pytest.raises(InputError, match="Did you mean 'STRATUM'"):
        read_areas(path, "stratums")
    path.with_suffix(".dbf").unlink()
    assert list(read_areas(path)["name"]) == ["1", "2"]


@settings(max_examples=12)
@given(
    west=st.sampled_from([-179.5, -150, -2, 0, 176, 178.5]),
    south=st.sampled_from([-60, -35, -1, 54, 73]),
    convention=st.sampled_from([-360, -180, 0]),
    reverse=st.booleans(),
    suffix=st.sampled_from(["shp", "gpkg", "geojson"]),
)
def test_one_region_in_any_convention_gives_the_same_cells(
    tmp_path_factory, west, south, convention, reverse, suffix
):
    folder = tmp_path_factory.mktemp("zones")
    shape = Polygon([(west, south), (west + 4, south + 0.5), (west + 3, south + 2), (west + 0.5, south + 1)])
    other = shapely.transform(
        shape, lambda p: np.column_stack([(p[:, 0] - convention) % 360 + convention, p[:, 1]])
    )
    plain = build(write(folder / "a.gpkg", {"a": shape}), resolution=40, depth=None)
    odd = build(write(folder / f"b.{suffix}", {"a": other.reverse() if reverse else other}), resolution=40)
    assert odd.area == pytest.approx(plain.area, abs=1e-3)
    assert odd.depth == pytest.approx(plain.depth, rel=1e-4)


def test_survey_strata_keep_their_published_areas(outside):
    path = outside / "polygons" / "ebs_strata.shp"
    domain, stored = build(path), gpd.read_file(path)
    assert domain.zones == tuple(str(int(stratum)) for stratum in stored["Stratum"])
    assert domain.zone_area == pytest.approx(stored["Area_KM2"].to_numpy(), rel=1e-6)


def test_shelf_without_a_prj_in_0_to_360(outside):
    path = outside / "polygons" / "B10K_lte200m_polygon.shp"
    (stored,) = gpd.read_file(path).geometry
    domain = build(path, resolution=25)
    assert domain.area.sum() == pytest.approx(geodesic_area(stored.buffer(0)), rel=1e-4)
    assert 40 < np.average(domain.depth, weights=domain.area) < 120


@pytest.mark.parametrize(
    ("table", "names"),
    [
        ({"BOX_ID": [2.0, 0.0, 1.0], "DEPTH": ["-36.5", "-100", "-100"], "epu": ["a", "a", "b"]}, "201"),
        ({"DEPTH": ["-36.5", "-100", "-7"], "BOX_ID": [2, 0, 1]}, "201"),
        ({"region": ["a", "a", "b"], "OBJECTID": [1, 2, 3]}, "123"),
        ({"zone": ["a", "a", "b"], "box": [7, 8, 9]}, "789"),
        ({"type": ["a", "A", "b"], "FID": [1, 2, 3]}, "123"),
        ({"OBJECTID": [1, 2, 3], "AREA_KM2": [5, 6, 7], "STRATUM": [4, 4, 9]}, "49"),
    ],
)
def test_a_guess_merges_no_polygons_that_a_column_tells_apart(table, names):
    boxes = [box(index, 0, index + 1, 1) for index in range(3)]
    assert list(read_areas(gpd.GeoDataFrame(table, geometry=boxes, crs=4326))["name"]) == list(names)


@pytest.mark.parametrize("ends", [(-179.99, 179.99), (-179.9, 179.9), (0, 359.9)])
@pytest.mark.parametrize("dense_side", [False, True])
def test_a_band_that_stops_short_of_the_seam(tmp_path, ends, dense_side):
    south = [(longitude, -62) for longitude in np.linspace(*ends, 40 if dense_side else 2)]
    band = Polygon([*south, (ends[1], -58), (ends[0], -58)])
    domain = build(write(tmp_path / "a.geojson", {"a": band}), boxes=True)
    assert domain.area == pytest.approx([geodesic_area(box(0, -62, 1, -58)) * (ends[1] - ends[0])], rel=1e-5)


def test_a_strip_or_a_band_is_refused_but_a_small_box_across_180_is_not(tmp_path):
    with pytest.raises(InputError, match="strip 1° wide, or a band"):
        read_areas(write(tmp_path / "a.gpkg", {"a": box(-179.5, -62, 179.5, -58)}))
    small = box(179.95, 50, 180.05, 50.1)
    assert areas_of(write(tmp_path / "b.gpkg", {"a": wrapped(small)})) == expected({"a": small})


POLAR = CRS("ESRI:102020").to_wkt("WKT1_GDAL")
MERIDIAN_AXES = (
    CRS(6932)
    .to_wkt("WKT1_GDAL")
    .replace(
        'AUTHORITY["EPSG","6932"]',
        'AXIS["Easting", "North along 90 deg East"], '
        'AXIS["Northing", "North along 0 deg"], AUTHORITY["EPSG","6932"]',
    )
)


@pytest.mark.parametrize("cited", [True, False])
def test_a_prj_whose_axes_follow_meridians(tmp_path, cited):
    path = write(tmp_path / "a.shp", {"a": box(-25e5, 15e5, -24e5, 16e5)}, 6932)
    expected = read_areas(path).to_crs(4326).total_bounds
    prj = MERIDIAN_AXES if cited else MERIDIAN_AXES.replace(', AUTHORITY["EPSG","6932"]', "")
    path.with_suffix(".prj").write_text(prj, encoding="utf-8")
    assert read_areas(path).to_crs(4326).total_bounds == pytest.approx(expected)


@pytest.mark.parametrize("zip_it", [False, True])
@pytest.mark.parametrize(
    ("prj", "readable"),
    [
        (POLAR.replace('"ESRI","102020"', '"EPSG","102020"'), True),
        (POLAR.replace('"ESRI","102020"', '"EPSG","999999"'), True),
        ("\ufeff" + POLAR, True),
        ("EPSG:6932", True),
        (POLAR[:150], False),
        (CRS(3338).to_wkt("WKT1_GDAL").replace("-154", "-140"), False),
        ("<html>Not found</html>", False),
        ("\0\1\xff", False),
    ],
)
def test_a_faulty_prj_is_read_if_it_can_be_and_crs_overrides_it(tmp_path, prj, readable, zip_it):
    path = write(tmp_path / "a.shp", {"a": box(-25e5, 15e5, -24e5, 16e5)}, "ESRI:102020")
    path.with_suffix(".prj").write_text(prj, encoding="utf-8")
    path = zipped(tmp_path) if zip_it else path
    assert areas_of(path, crs="ESRI:102020") == areas_of(path, crs="EPSG:102020") == pytest.approx({"a": 1e4})
    if readable:
        assert areas_of(path) == pytest.approx({"a": 1e4})
    else:
        with pytest.raises(InputError, match=r"cannot be read.*`crs`"):
            read_areas(path)


@pytest.mark.parametrize("code", [3338, 3857, 2230, 3832, 3413, 27572, 25833, 31467, 4269])
def test_a_sound_prj_that_cites_its_code_is_read(tmp_path, code):
    shape = box(0, 50, 1, 51) if code == 4269 else box(4e5, 5e5, 5e5, 6e5)
    path = write(tmp_path / "a.shp", {"a": shape}, code)
    path.with_suffix(".prj").write_text(CRS(code).to_wkt("WKT1_GDAL"), encoding="utf-8")
    assert read_areas(path).crs.to_epsg() == code


@pytest.mark.parametrize(
    ("file", "count", "area"),
    [
        ("atlantis-box-names/Neus_ll_0p01_epu.shp", 30, None),
        ("wide-polygon/annulus99.geojson", 1, 8_949_788),
        ("prj-epsg-102020/CCAMLR_SSMU_ERSI102020.shp", 17, 3_532_833),
    ],
)
def test_public_files_that_are_easily_misread(outside, file, count, area):
    found = areas_of(outside / "cases" / file)
    assert len(found) == count and (area is None or sum(found.values()) == pytest.approx(area, rel=1e-4))
