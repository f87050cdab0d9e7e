import os
import subprocess
import sys
from pathlib import Path


def test_a_cached_kernel_is_compiled_again_when_one_that_it_calls_has_changed(tmp_path):
    header = "from gridsim.compiled.kernels import kernel\n"
    (tmp_path / "outer.py").write_text(
        f"{header}from inner import one\n@kernel\ndef two():\n    return 2 * one()\n"
    )
    ask = "from outer import two; print(two(), len(two.stats.cache_hits))"

    def run(value):
        (tmp_path / "inner.py").write_text(f"{header}@kernel\ndef one():\n    return {value}\n")
        return subprocess.check_output([sys.executable, "-Bc", ask], cwd=tmp_path, text=True).split()

    assert [run(1), run(1), run(10)] == [["2", "0"], ["2", "1"], ["20", "0"]]
    assert [file.name.partition("-")[0] for file in tmp_path.rglob("*.nbc")] == ["outer.two"]


def test_a_damaged_cache_is_made_again(tmp_path):
    (tmp_path / "own.py").write_text(
        "from gridsim.compiled.kernels import kernel\n@kernel\ndef two():\n    return 2\n"
    )
    ask = "from own import two; print(two(), len(two.stats.cache_hits))"

    def run():
        return subprocess.check_output([sys.executable, "-Bc", ask], cwd=tmp_path, text=True).split()

    run()
    for pattern in ("*.nbi", "*.nbc"):
        (file,) = tmp_path.rglob(pattern)
        file.write_bytes(b"")
        assert [run(), run()] == [["2", "0"], ["2", "1"]]


def test_a_run_that_has_to_compile_equals_one_that_finds_its_code_on_disk(tmp_path):
    """The bioenergetic kernel calls functions that are too large to inline."""
    ask = (
        "from tests.webs import simulate\n"
        "run = simulate('bering', {'region.boxes': True, 'time.spin_up': 3})\n"
        "print(run.start()['biomass'].tobytes().hex())"
    )
    place = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, "cwd": Path(__file__).parents[2]}
    compiling, cached = (subprocess.check_output([sys.executable, "-c", ask], **place) for _ in range(2))
    assert compiling == cached


def test_plain_python_serves_where_a_private_part_is_missing_and_the_run_says_so():
    ask = (
        "import numba.core.caching as caching\n"
        "import numba\n"
        "numba.njit(lambda: 1)()\n"
        "del caching.FunctionCache\n"
        "import gridsim\n"
        "simulation = gridsim.Simulation('more', boxes=True, years=1, set={'time.spin_up': 0})\n"
        "print(simulation.run().biomass.sum() > 0, *simulation.notes)"
    )
    done = subprocess.run([sys.executable, "-c", ask], capture_output=True, text=True, check=True)
    assert done.stdout.startswith("True") and "run as plain Python" in done.stdout
    assert done.stderr.count("run as plain Python") == 1
