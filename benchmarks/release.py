"""The jobs that people wait for, in turns against an earlier commit.

    python -m benchmarks.release [--ecospace NORTH_SEA.eiixml] [--turns 3] [--only JOB...] [--members 100]

It takes about ten minutes. Each time is the best of its turns, and the slow jobs take fewer.
"""

import argparse
import compileall
import io
import os
import subprocess
import tarfile
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

import gridsim
from benchmarks.timing import Cost, best_times, run_command

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "d0d04c7"

ASSESSMENT = {"time.years": 75, "region.resolution": 30}
"""`example-assessment` on 928 cells."""


@dataclass(frozen=True)
class Checkout:
    code: Path
    caches: Path

    def run(self, *arguments: object, first: bool = False) -> Cost:
        """A `first` run finds nothing compiled or cached."""
        with tempfile.TemporaryDirectory() as empty:
            caches = dict.fromkeys(("NUMBA_CACHE_DIR", "GRIDSIM_CACHE"), empty if first else str(self.caches))
            environment = os.environ | caches | {"PYTHONPATH": str(self.code)}
            return run_command(*map(str, arguments), environment=environment)


@dataclass(frozen=True)
class Bench:
    now: Checkout
    earlier: Checkout
    folder: Path
    options: argparse.Namespace

    def gulf(self) -> None:
        """The North Sea is set against the earlier commit's Gulf, whose time beside Ecospace's is known."""
        jobs = [partial(side.run, "run", "gulf-of-alaska") for side in (self.now, self.earlier)]
        if self.options.ecospace:
            self.now.run("init", self.folder / "sea", "--ewe", self.options.ecospace.absolute(), "--ecospace")
            jobs.append(partial(self.now.run, "run", self.folder / "sea", "--years", 20, "--no-maps"))
        in_turns(1, *jobs)
        now, earlier, *imported = in_turns(self.options.turns, *jobs)
        report("the Gulf, repeated", now, earlier, 1)
        for cost in imported:
            report("the Ecospace scenario, against the earlier Gulf", cost, earlier, 0.75)

    def first(self) -> None:
        jobs = [partial(side.run, "run", "gulf-of-alaska", first=True) for side in (self.now, self.earlier)]
        now, earlier = in_turns(max(self.options.turns - 1, 1), *jobs)
        report("the Gulf, for the first time", now, earlier, 1)

    def members(self, side: Checkout, count: int, changes: dict[str, Any] | None = None) -> Cost:
        fishing = {"distribution": "uniform", "min": 0.1, "max": 0.3}
        draws = {"count": count, "parameters": {"model.fishing_mortality": fishing}}
        keys = ASSESSMENT | (changes or {})
        file = self.folder / "ensemble.toml"
        settings = {"format": 1, "scenario": "example-assessment", "set": keys, "draws": draws}
        file.write_text(tomli_w.dumps(settings), encoding="utf-8")
        return side.run("ensemble", file, "--out", "ensemble")

    def ensemble(self) -> None:
        count = self.options.members
        for side in (self.now, self.earlier):
            self.members(side, 2)
        jobs = [partial(self.members, self.now, one) for one in (count, max(count // 10, 1))]
        if count <= 100:
            jobs.append(partial(self.members, self.earlier, count))
        now, fewer, *earlier = in_turns(max(self.options.turns - 1, 1), *jobs)
        report(f"{count} members, against a tenth as many", now, fewer, 11)
        for cost in earlier:
            report(f"{count} members", now, cost, 0.2)

    def fishing(self) -> None:
        """The ensemble, and one member in memory, against the same without these settings."""
        plain = gridsim.Simulation("example-assessment", set=ASSESSMENT)
        catches = pd.DataFrame({"year": plain.scenario.years, "catch": 0.9 * plain.run()["catch"].mean()})
        catches.assign(group="stock").to_csv(self.folder / "catches.csv", index=False)
        cases: dict[str, dict[str, Any]] = {
            "a catch series": {"fishing.catches": str(self.folder / "catches.csv")},
            "a control rule": {"fishing.rules.council": {"group": "stock", "type": "tier3"}},
            "a closure": {"fishing.closures.reserve": {"names": [plain.domain.zones[0]]}},
        }
        jobs = [
            lambda changes=changes: plain.with_changes(changes).run() for changes in ({}, *cases.values())
        ]
        without, *times = best_times(self.options.turns, *jobs)
        print(f"one member in memory: {without:.2f} s")
        for name, seconds in zip(cases, times, strict=True):
            print(f"  with {name}: {seconds / without:.2f} times as long", flush=True)
        self.members(self.now, 2)
        ensembles = [
            partial(self.members, self.now, self.options.members, one) for one in ({}, *cases.values())
        ]
        unchanged, *costs = in_turns(max(self.options.turns - 1, 1), *ensembles)
        for name, cost in zip(cases, costs, strict=True):
            report(f"the ensemble with {name}, against the plain one", cost, unchanged, 1.5)


def in_turns(turns: int, *jobs: Callable[[], Cost]) -> list[Cost]:
    costs = [[job() for job in jobs] for _ in range(turns)]
    return [min(column) for column in zip(*costs, strict=True)]


def report(title: str, now: Cost, other: Cost, aim: float) -> None:
    print(
        f"{title}: {now.seconds:.1f} s and {now.memory / 1e6:.0f} MB, "
        f"against {other.seconds:.1f} s and {other.memory / 1e6:.0f} MB\n"
        f"  {now.seconds / other.seconds:.2f} times as long (the aim is {aim:g}), "
        f"and {now.processor / other.processor:.2f} times the processor time",
        flush=True,
    )


def main() -> None:
    jobs = ("gulf", "first", "ensemble", "fishing")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default=RELEASE)
    parser.add_argument("--ecospace", type=Path, help="an .eiixml file with an Ecospace scenario")
    parser.add_argument("--turns", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=jobs, default=jobs)
    parser.add_argument("--members", type=int, default=100, help="above 100, the earlier commit is not run")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive = subprocess.check_output(["git", "archive", options.commit], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder / "earlier", filter="data")
        now, earlier = Checkout(ROOT, folder / "cache"), Checkout(folder / "earlier", folder / "old-cache")
        for side in (now, earlier):  # as in an installed package
            compileall.compile_dir(side.code / "gridsim", quiet=1)
        for job in options.only:
            getattr(Bench(now, earlier, folder, options), job)()


if __name__ == "__main__":
    main()
