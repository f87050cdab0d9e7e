"""Files that are edited while a simulation holds their values."""

import geopandas as gpd
import pytest
import shapely

import gridsim

SMALL = {"extends": "example-stock", "region": {"boxes": True}, "time": {"years": 1, "spin_up": 0}}


def write_temperature(path, value):
    path.write_text("month,temperature (degC)\n" + "".join(f"{month},{value}\n" for month in range(1, 13)))
    return path


def temperature(simulation):
    return simulation.forcing["temperature"].mean(2000, 2001).mean()


@pytest.mark.parametrize("offset", [0, 1])
@pytest.mark.parametrize("passed_again", [True, False])
def test_an_edited_forcing_file_is_read_again(tmp_path, passed_again, offset):
    file = write_temperature(tmp_path / "sst.csv", 5)
    first = gridsim.Simulation(SMALL, forcing={"temperature": file})
    assert first.with_changes({"fishing.multiplier": 2}).forcing is first.forcing
    write_temperature(file, 9)
    again = {"forcing.temperature.file": file} if passed_again else {}
    second = first.with_changes(again | {"forcing.temperature.offset": offset})
    assert temperature(second) == pytest.approx(9 + offset) and second.domain is first.domain


def test_edited_polygons_are_read_again(tmp_path):
    def write(east):
        sea = gpd.GeoDataFrame({"name": ["sea"]}, geometry=[shapely.box(-170, 57, east, 58)], crs=4326)
        sea.to_file(tmp_path / "sea.geojson")

    write(-169)
    first = gridsim.Simulation(SMALL, set={"region.areas": tmp_path / "sea.geojson"})
    write(-168)
    assert first.with_changes({}).domain.area.sum() == pytest.approx(2 * first.domain.area.sum(), rel=0.01)


def test_old_values_are_not_stored_under_a_new_checksum(tmp_path):
    file = write_temperature(tmp_path / "sst.csv", 5)
    simulation = gridsim.Simulation(SMALL, forcing={"temperature": file})
    write_temperature(file, 9)
    with pytest.raises(gridsim.InputError, match=r"forcing\.temperature\.file.*has changed"):
        gridsim.run(simulation)
    assert float(gridsim.run(simulation.with_changes({})).dataset["temperature"].mean()) == pytest.approx(9)
