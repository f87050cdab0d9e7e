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
from gridsim.analysis.ensemble.plan import Member, Plan, deciding
from gridsim.core.errors import InputError
from gridsim.io.netcdf.library import open_netcdf_file
from gridsim.scenario.provenance import objects_of

FOLDER = "members"
_OURS = re.compile(r"[0-9a-f]{16}\.(nc|toml)")


class Store:
    """Files are named by the member's id, so a file that exists is the result of exactly that input."""

    def __init__(self, out: Path, plan: Plan) -> None:
        self._out, self._plan = out, plan
        self.folder = out.absolute() / FOLDER

    def result(self, member: Member) -> Path:
        return self.folder / f"{member.id}.nc"

    def missing(self) -> list[Member]:
        """The members that have no readable result. Of those with the same input, one stands for all."""
        distinct = {member.id: member for member in reversed(self._plan.members)}.values()
        return sorted((one for one in distinct if not _facts(self.result(one))), key=lambda one: one.number)

    def jobs(self, members: Iterable[Member]) -> list[Job]:
        self.folder.mkdir(exist_ok=True)
        layout, jobs = layout_of(self._plan.sample), []
        for member in members:
            result = self.result(member)
            scenario = result.with_suffix(".toml")
            settings = self._plan.scenario(member)
            scenario.write_text(tomli_w.dumps(settings.as_toml()), encoding="utf-8")
            jobs.append(
                Job(
                    member.id,
                    str(scenario),
                    str(result),
                    member.checksums,
                    layout,
                    gridsim.__version__,
                    objects_of(settings),
                )
            )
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
        before = deciding(json.loads(facts["gridsim_settings"]), json.loads(facts["gridsim_inputs"]))
        planned = (
            deciding(self._plan.scenario(one).as_toml(), one.checksums) for one in self._plan.members[:100]
        )
        keys = min(
            ([key for key in before | now if before.get(key) != now.get(key)] for now in planned), key=len
        )
        return (
            f" (they differ in {', '.join(keys[:5]) or 'the version of gridsim'}{', ...' * (len(keys) > 5)})"
        )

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
    """The plan with the ids of members that an earlier release finished from the same input.

    A key that has been added since is no change, so long as the user has left it alone.
    """
    planned, earlier = {member.id for member in plan.members}, {}
    for file in sorted((out / FOLDER).glob("*.nc")):
        facts = _facts(file) if file.stem not in planned and _OURS.fullmatch(file.name) else {}
        if facts and not facts["source"].startswith(f"gridsim {gridsim.__version__}:"):
            earlier[file.stem] = deciding(
                json.loads(facts["gridsim_settings"]), json.loads(facts["gridsim_inputs"])
            )
    if not earlier:
        return plan
    known = {key for values in earlier.values() for key in values}
    ids = {json.dumps(values, sort_keys=True): name for name, values in earlier.items()}
    members = []
    for member in plan.members:
        scenario = plan.scenario(member)
        written = known | deciding(scenario.as_written(), member.checksums).keys()
        now = {
            key: one for key, one in deciding(scenario.as_toml(), member.checksums).items() if key in written
        }
        members.append(replace(member, id=ids.get(json.dumps(now, sort_keys=True), member.id)))
    if kept := sum(member.id in earlier for member in members):
        plan.notes.add(
            f"{kept} members were run by an earlier gridsim. To run them again, use another --out."
        )
    return replace(plan, members=members)


def _facts(result: Path) -> dict[str, str]:
    """A result's attributes, which are written last. Nothing if it is absent or damaged."""
    try:
        with open_netcdf_file(result) as file:
            return {name: file.getncattr(name) for name in ("gridsim_settings", "gridsim_inputs", "source")}
    except (OSError, AttributeError):
        return {}
