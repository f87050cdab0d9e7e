"""The maps of a large run are packed into result.nc on a thread of their own."""

import errno
import threading

import netCDF4
import pytest
import xarray as xr

from gridsim.results import packing
from gridsim.runs import write
from tests.results.runs import run_toy


@pytest.fixture(autouse=True)
def any_run_is_large(monthly, monkeypatch):
    monkeypatch.setattr(packing, "_WORTH_A_THREAD", 0)


@pytest.mark.parametrize("records_at_once", [1, 5])
def test_the_thread_writes_the_same_file(inputs, tmp_path, monthly, monkeypatch, records_at_once):
    monkeypatch.setattr(packing, "BLOCK", records_at_once * monthly.dataset["biomass"][0].size)
    result = run_toy(inputs, tmp_path / "run", set={"output.interval": "month"})
    assert result.dataset["biomass"].notnull().any(["y", "x"]).all()
    xr.testing.assert_equal(result.dataset, monthly.dataset)


def test_no_netcdf_file_is_opened_while_the_thread_packs(inputs, tmp_path, monkeypatch):
    def only_in_the_thread(*arguments, real=netCDF4.Dataset):
        assert threading.current_thread() is not threading.main_thread()
        return real(*arguments)

    def without_netcdf(*arguments, write_views=write._write_views):
        with monkeypatch.context() as patch:
            patch.setattr(netCDF4, "Dataset", only_in_the_thread)
            write_views(*arguments)

    monkeypatch.setattr(write, "_write_views", without_netcdf)
    assert (run_toy(inputs, tmp_path / "run", maps=True).path / "maps").is_dir()


def test_a_failure_in_the_thread_leaves_no_result_and_loses_no_work(inputs, tmp_path, yearly, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="disk is full"):
        patch.setattr(packing, "write_rasters", full)
        run_toy(inputs, tmp_path / "run")
    assert not (tmp_path / "run" / "result.nc").exists()
    xr.testing.assert_equal(run_toy(inputs, tmp_path / "run", resume=True).dataset, yearly.dataset)


def test_an_interruption_stops_the_thread_at_its_next_write(inputs, tmp_path, monkeypatch):
    begun, writes, pack = threading.Event(), [], packing._pack

    def slow_pack(run, grid, stop):
        def wait(*arguments):
            begun.set()
            writes.append(stop.wait(30))

        monkeypatch.setattr(packing, "write_rasters", wait)
        pack(run, grid, stop)

    def interrupt(*arguments):
        begun.wait(30)
        raise KeyboardInterrupt

    monkeypatch.setattr(packing, "_pack", slow_pack)
    monkeypatch.setattr(write, "_write_views", interrupt)
    with pytest.raises(KeyboardInterrupt):
        run_toy(inputs, tmp_path / "run")
    assert writes == [True]
