"""This checkout against an earlier commit, in turns: whole commands, repeated runs, and a large food web.

python -m benchmarks.release [COMMIT]

It takes about ten minutes.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks.large_web import write_web
from benchmarks.timing import Cost, run_command

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "22556fd"

_REPEATED = """
import sys, time, gridsim
name, key, value = sys.argv[1:]
if hasattr(gridsim, "Simulation"):
    base = gridsim.Simulation(name, boxes=True, years=30)
    run = lambda changes: base.with_changes(changes).run()
else:
    run = lambda changes: gridsim.run(name, boxes=True, years=30, set=changes)
times = []
for turn in range(6):
    start = time.perf_counter()
    run({key: float(value) * (1 + turn / 100)})
    times.append(time.perf_counter() - start)
print(min(times[1:]))
"""

Job = Callable[[dict[str, str]], Cost]
"""It is given the environment that selects a checkout and its caches."""


def command(*arguments: str, first: bool = False) -> Job:
    def job(environment: dict[str, str]) -> Cost:
        with tempfile.TemporaryDirectory() as empty:
            caches = dict.fromkeys(("NUMBA_CACHE_DIR", "GRIDSIM_CACHE"), empty) if first else {}
            words = [word.format(kept=environment["KEPT"]) for word in arguments]
            return run_command(*words, environment=environment | caches)

    return job


def repeated(name: str, key: str, value: float) -> Job:
    def job(environment: dict[str, str]) -> Cost:
        words = [sys.executable, "-c", _REPEATED, name, key, str(value)]
        return Cost(float(subprocess.check_output(words, env=environment, cwd=environment["KEPT"])), 0)

    return job


def main(commit: str = RELEASE) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder / "earlier", filter="data")
        sides = []
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # as in an installed package
        for side, checkout in enumerate((folder / "earlier", ROOT)):
            (kept := folder / str(side)).mkdir()
            places = {"KEPT": kept, "NUMBA_CACHE_DIR": kept / "numba", "GRIDSIM_CACHE": kept / "cache"}
            sides.append(
                os.environ | {key: str(one) for key, one in (places | {"PYTHONPATH": checkout}).items()}
            )
        web = str(write_web(folder))
        jobs = [
            (
                "the Gulf, with maps",
                4,
                command("run", "gulf-of-alaska", "--out", "{kept}/gulf", "--overwrite"),
            ),
            ("summarize", 4, command("summarize", "{kept}/gulf", "--areas", "inpfc")),
            ("the Gulf, with empty caches", 2, command("run", "gulf-of-alaska", first=True)),
            (
                "the Gulf's boxes again",
                2,
                repeated("gulf-of-alaska", "model.groups.pollock.natural_mortality", 0.01),
            ),
            ("example-web's boxes again", 2, repeated("example-web", "model.vulnerability", 2.5)),
            ("a large web", 3, command("run", web, "--no-maps")),
        ]
        for title, rounds, job in jobs:
            costs = [[job(side) for side in sides] for _ in range(rounds)]
            before, now = (min(column) for column in zip(*costs, strict=True))
            memory = f"; {now.memory / 1e6:.0f} MB against {before.memory / 1e6:.0f} MB" if now.memory else ""
            print(
                f"{title:28} {now.seconds:6.2f} s against {before.seconds:6.2f} s: "
                f"{before.seconds / now.seconds:5.2f} times as fast{memory}",
                flush=True,
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
