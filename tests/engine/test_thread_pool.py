import subprocess
import sys

SCRIPT = """
from concurrent.futures import ThreadPoolExecutor
import gridsim

def catch(number):
    changes = {"fishing.multiplier": number % 3, "time.spin_up": 0}
    out = f"run{number}" if number % 2 else None
    result = gridsim.run("example-stock", out, resolution=80, years=2, set=changes, maps=number in (1, 3))
    return float(result.dataset["catch"].sum())

with ThreadPoolExecutor(6) as pool:
    together = list(pool.map(catch, range(12)))
alone = [catch(number) for number in (12, 16, 14)]
assert together == alone * 4 and 0 == alone[0] < alone[1] < alone[2], (together, alone)
"""


def test_runs_in_a_pool_of_threads_equal_runs_made_one_by_one(tmp_path):
    """In a process of its own, where nothing has been imported, and a crash is only a failure."""
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=tmp_path, capture_output=True, timeout=600)
    assert done.returncode == 0, done.stderr.decode()
