"""Public files as their authors saved them, against a reading by xarray, pandas or SciPy alone."""

from functools import cache

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.interpolate import griddata

from gridsim.core.bundled import bundled
from gridsim.core.errors import InputError, Notes
from gridsim.geo.build import build_domain
from gridsim.scenario.region import RegionSettings
from tests.forcing.making import by_month, load, month, region, said


@cache
def bundled_region(name):
    folder = bundled("regions", name)
    return build_domain(
        RegionSettings(areas=folder / "zones.shp", depth=folder / "depth.nc", resolution=25), Notes()
    )


def interpolated(values, domain):
    """xarray's interpolation, which is NaN beside land."""
    east, north = xr.DataArray(domain.longitude % 360), xr.DataArray(domain.latitude)
    return values.astype(float).squeeze().interp(longitude=east, latitude=north).to_numpy()


def agree(ours, theirs, tolerance):
    known = np.isfinite(theirs)
    assert known.mean() > 0.4
    assert np.isfinite(ours).all()
    np.testing.assert_allclose(ours[known], theirs[known], rtol=0, atol=tolerance)


def test_ncep_at_a_point_with_a_lag(outside):
    file = outside / "netcdf/ncep_slp_monthly_npac.nc"
    field = load(file, "pressure", years=range(1953, 1981), lead=5, point=(-124, 46))
    with xr.open_dataset(file) as data:
        expected = data.slp.astype(float).interp(longitude=236, latitude=46).sel(time=slice("1948", "1980"))
    np.testing.assert_allclose(by_month(field, 1948, 396), expected, rtol=1e-12)
    with pytest.raises(InputError, match="needs the years 1947 to 1979"):
        load(file, "pressure", years=range(1952, 1980), lead=5)


def test_neah_bay(outside):
    file = outside / "tide/385_neah_bay.rlrdata"
    notes = Notes()
    ours = by_month(load(file, "sea_level", years=range(1951, 1981), notes=notes), 1951, 360)
    table = pd.read_csv(file, sep=";", header=None, na_values=[-99999])
    agree(ours, table[1][table[0].between(1951, 1981)].to_numpy() / 1000, 1e-12)
    junes = ours[5::12]
    assert np.abs(junes[[0, 25]] - junes.mean()).max() < 3 * junes.std()
    assert "1951-02 to 1951-09" in said(notes)


def test_ersst_is_not_shifted_by_its_false_calendar(outside):
    file, domain = outside / "netcdf/ersst5_npac_mislabelled_360day.nc", bundled_region("bering")
    field = load(file, domain=domain, years=range(1950, 2019))
    with xr.open_dataset(file, decode_times=False) as data:
        data["time"] = pd.to_datetime(data.time, unit="s")
        for year, number in ((1950, 1), (1987, 4), (2018, 8)):
            agree(
                field.mean(*month(year, number)),
                interpolated(data.sst.sel(time=f"{year}-{number}"), domain),
                1e-9,
            )


def test_soda(outside):
    file, domain = outside / "netcdf/soda_ssh_ebs.nc", region(-175, 55, -162, 60, 20)
    with xr.open_dataset(file) as data:
        expected = interpolated(data.ssh.sel(time="2000-06"), domain)
    agree(load(file, "sea_level", domain).mean(*month(2000, 6)), expected, 1e-9)


def test_soda_falls_short_of_the_bering_region(outside):
    with pytest.raises(InputError, match=r"of the region lies outside it.*partial = true"):
        load(outside / "netcdf/soda_ssh_ebs.nc", "sea_level", bundled_region("bering"))


def test_godas_fill_values_reach_no_cell(outside):
    file, domain = outside / "netcdf/godas_temp105m_goa.nc", region(-154, 55.5, -145, 59.5, 20)
    notes = Notes()
    field = load(file, "bottom_temperature", domain, repeat=True, notes=notes)
    assert "8 of its records (2020-01 to 2020-08) hold almost the same value" in said(notes)
    field = load(file, "bottom_temperature", domain, years=range(2019, 2020))
    with xr.open_dataset(file) as data:
        kelvin = data.potdsl.sel(time="2020-06")
        assert kelvin.min() < -1e33
        expected = interpolated(kelvin.where(kelvin > 0), domain) - 273.15
    ours = field.mean(*month(2020, 6))
    agree(ours, expected, 1e-9)
    np.testing.assert_allclose(ours, 12.275, atol=0.005)
    with xr.open_dataset(file) as data:
        agree(
            field.mean(*month(2019, 6)), interpolated(data.potdsl.sel(time="2019-06"), domain) - 273.15, 1e-9
        )


def test_cmip6(outside):
    file, domain = outside / "netcdf/cmip6_tos_cesm2.nc", bundled_region("more")
    with xr.open_dataset(file) as data:
        lon, lat, values = (data[name].to_numpy().ravel() for name in ("lon", "lat", "tos"))
    near = (lat > 58) & (lat < 68) & ((lon < 20) | (lon > 350))
    places = (lon[near] + 180) % 360 - 180, lat[near]
    expected = griddata(places, values[near], (domain.longitude, domain.latitude))
    agree(load(file, domain=domain, repeat=True).mean(*month(2000, 1)), expected, 0.15)
    with pytest.raises(InputError, match="it covers 2000-01, but"):
        load(file, domain=domain)


@pytest.mark.parametrize("name", ["gulf-of-alaska", "bering", "columbia-vancouver", "more"])
def test_the_black_sea_and_lofoten_serve_no_bundled_region(outside, name):
    for file in ("cmems_sla_blacksea.nc", "roms_nordic4km.nc"):
        with pytest.raises(InputError, match="the region lies outside it"):
            load(outside / "netcdf" / file, "sea_level", bundled_region(name))


def test_the_black_sea_serves_the_black_sea(outside):
    file, domain = outside / "netcdf/cmems_sla_blacksea.nc", region(31, 42.5, 36, 44, 8)
    with xr.open_dataset(file) as data:
        agree(
            load(file, "sea_level", domain, repeat=True).mean(2000, 2001),
            interpolated(data.sla, domain),
            1e-9,
        )


def test_sea_ice_is_no_forcing(outside):
    with pytest.raises(InputError, match="are not units of sea temperature"):
        load(outside / "netcdf/era5_ice_ebs.nc", domain=bundled_region("bering"))


def test_roms_for_a_region_inside_it(outside):
    file, domain = outside / "netcdf/roms_nordic4km.nc", region(13.4, 67.2, 14.2, 67.5, 3)
    with netCDF4.Dataset(file) as data:
        data.set_auto_mask(False)
        lon, lat, angle, sea = (data[name][:] for name in ("lon_rho", "lat_rho", "angle", "mask_rho"))
        temp, zeta, u, v = (data[name][:].mean(axis=0) for name in ("temp", "zeta", "u", "v"))
    sea = sea > 0.5

    def on_cells(values, axis=0, shift=0):
        """Triangulated from the rho points, or from halfway to the next along an axis."""
        east, north = (one + shift * np.gradient(one, axis=axis) for one in (0.39 * lon, lat))
        wet = sea & np.roll(sea, -1, axis) if shift else sea
        cells = 0.39 * domain.longitude, domain.latitude
        return griddata((east.ravel(), north.ravel()), np.where(wet, values, np.nan).ravel(), cells)

    current = on_cells(u[-1], axis=1, shift=0.5) + 1j * on_cells(v[-1], axis=0, shift=0.5)
    current *= np.exp(1j * on_cells(angle))
    for name, expected, tolerance in (
        ("temperature", on_cells(temp[-1]), 0.08),
        ("bottom_temperature", on_cells(temp[0]), 0.15),
        ("sea_level", on_cells(zeta), 0.003),
        ("current_u", current.real, 0.04),
        ("current_v", current.imag, 0.04),
    ):
        agree(load(file, name, domain, repeat=True).mean(2000, 2001), expected, tolerance)


def test_arome_wind_is_turned_to_east(outside):
    """Wind is no forcing, but read as a tenth of itself it is a current on a Lambert grid."""
    file, domain = outside / "netcdf/arome_wind_more.nc", region(4, 62.3, 5, 63, 2)
    with xr.open_dataset(file) as data:
        wind = (data.x_wind_10m + 1j * data.y_wind_10m).mean("time").to_numpy()
        lon, lat = data.longitude.to_numpy(), data.latitude.to_numpy()
    east = (wind * np.exp(-1j * np.radians(lon - 15) * np.sin(np.radians(63)))).real
    expected = griddata(
        (0.46 * lon.ravel(), lat.ravel()), east.ravel(), (0.46 * domain.longitude, domain.latitude)
    )
    field = load(file, "current_u", domain, variable="x_wind_10m", units="dm/s", repeat=True)
    agree(10 * field.mean(2000, 2001), expected, 0.1)
    with pytest.raises(InputError, match="sea temperature"):
        load(file, domain=domain)
