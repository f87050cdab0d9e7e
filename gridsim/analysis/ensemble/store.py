"""The folder of members: a scenario file for each, and its result once it has finished."""

import json
import re
import shutil
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import tomli_w

import gridsim
from gridsim.analysis.ensemble.dataset import stacked_ids
from gridsim.analysis.ensemble.member import Job, layout_of
from gridsim.analysis.ensemble.plan import LABELS, Member, Plan, deciding
from gridsim.core.errors import InputError
from gridsim.io.netcdf.library import open_netcdf_file
from gridsim.results.ensemble import MEMBERS
from gridsim.runs.identity import (
    Identity,
    comparable,
    differences,
    identity_of,
    stored_identity,
    values_of,
)
from gridsim.scenario.provenance import objects_of

_OURS = re.compile(r"[0-9a-f]{16}\.(nc|toml)")


class Store:
    """Files are named by the member's id, so a file that exists is the result of exactly that input."""

    def __init__(self, out: Path, plan: Plan) -> None:
        self._out, self._plan = out, plan
        self.folder = out.absolute() / MEMBERS

    def result(self, member: Member) -> Path:
        return self.folder / f"{member.id}.nc"

    def missing(self) -> list[Member]:
        """The members that have no readable result. Of those with the same input, one stands for all.

        Those of one alternative follow each other, so that a worker can keep their forcing.
        """
        distinct = {member.id: member for member in reversed(self._plan.members)}.values()
        missing = (one for one in distinct if not _facts(self.result(one)))
        return sorted(missing, key=lambda one: (one.point.levels, one.number))

    def jobs(self, members: Iterable[Member]) -> list[Job]:
        self.folder.mkdir(exist_ok=True)
        layout, jobs = layout_of(self._plan.sample), []
        for member in members:
            result = self.result(member)
            scenario = result.with_suffix(".toml")
            settings = self._plan.scenario(member)
            scenario.write_text(tomli_w.dumps(settings.as_toml()), encoding="utf-8")
            jobs.append(Job(str(scenario), str(result), member.checksums, layout, objects_of(settings)))
        return jobs

    def refuse_to_drop(self, dataset: Path) -> None:
        """Raise if the folder holds finished members that are not among the planned ones."""
        finished = {file.stem for file in self._files() if file.suffix == ".nc"} | stacked_ids(dataset)
        if dropped := sorted(finished - {member.id for member in self._plan.members}):
            count = f"{len(dropped)} finished member{'s' * (len(dropped) > 1)}"
            why = self._why(dropped[0])
            raise InputError(
                f"this folder holds {count} that {self._plan.file.name} no longer describes{why}",
                "Add --overwrite to drop those and keep the rest, or choose another --out",
                self._out,
            )

    def _why(self, dropped: str) -> str:
        """How a member differs from the most similar of the first planned ones."""
        if not (facts := _facts(self.folder / f"{dropped}.nc")):
            return ""
        before = _identity(facts)
        planned = (identity_of(self._plan.scenario(one), one.checksums) for one in self._plan.members[:100])
        changed = ([key for key in differences(before, now) if key not in LABELS] for now in planned)
        keys = min(changed, key=len)
        names = ", ".join(keys[:5]) or "the version of gridsim"
        return f" (they differ in {names}{', ...' if len(keys) > 5 else ''})"

    def others(self) -> list[Path]:
        """The files of members that are no longer planned."""
        planned = {member.id for member in self._plan.members}
        return [file for file in self._files() if file.stem not in planned]

    def clear_scraps(self) -> None:
        """Remove what killed workers had begun to write."""
        for scrap in self.folder.glob(".gridsim-*"):
            shutil.rmtree(scrap, ignore_errors=True)
        with suppress(OSError):
            self.folder.rmdir()

    def _files(self) -> list[Path]:
        return [file for file in self.folder.glob("*") if _OURS.fullmatch(file.name)]


def with_earlier_members(plan: Plan, out: Path) -> Plan:
    """The plan with the ids of members that an earlier release finished from the same input."""
    planned, earlier = {member.id for member in plan.members}, {}
    for file in sorted((out / MEMBERS).glob("*.nc")):
        facts = _facts(file) if file.stem not in planned and _OURS.fullmatch(file.name) else {}
        if facts and not facts["source"].startswith(f"gridsim {gridsim.__version__}:"):
            earlier[file.stem] = values_of(_identity(facts))
    if not earlier:
        return plan
    known = {key for values in earlier.values() for key in values}
    ids = {json.dumps(deciding(values), sort_keys=True): name for name, values in earlier.items()}
    members = []
    for member in plan.members:
        now = comparable(identity_of(plan.scenario(member), member.checksums), known)
        members.append(replace(member, id=ids.get(json.dumps(deciding(now), sort_keys=True), member.id)))
    if kept := sum(member.id in earlier for member in members):
        plan.notes.add(
            f"{kept} members were run by an earlier gridsim. To run them again, use another --out."
        )
    return replace(plan, members=members)


def _identity(facts: dict[str, str]) -> Identity:
    return stored_identity(json.loads(facts["gridsim_settings"]), json.loads(facts["gridsim_inputs"]))


def _facts(result: Path) -> dict[str, str]:
    """A result's attributes, which are written last. Nothing if it is absent or damaged."""
    try:
        with open_netcdf_file(result) as file:
            return {name: file.getncattr(name) for name in ("gridsim_settings", "gridsim_inputs", "source")}
    except (OSError, AttributeError):
        return {}
