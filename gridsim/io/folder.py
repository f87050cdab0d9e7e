"""A folder of results that appear under their final names only once they are complete.

Files are made in a hidden work folder and then moved into place. A manifest lists them, so that a later
`--overwrite` removes these and nothing else, and so that each command can tell whose folder it is aimed at.

Windows lets no file be moved or removed while a program has it open. An earlier result is therefore tried
before the work begins, and at the end it is moved aside, so that it can be put back whole.
"""

import json
import os
import shutil
import time
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gridsim.core.errors import InputError
from gridsim.io.drive import LOCK, locked, reporting_full_disk

WORK = ".gridsim-work"
MANIFEST = ".gridsim-files.json"
CHECKPOINT = "checkpoint.npz"
RUN = "result.nc"

_KINDS = {
    RUN: ("a run", []),
    "ensemble.nc": ("an ensemble", []),
    "parameters.csv": ("a fit", ["scenario.toml", "skill.csv", "matched.csv"]),
    "skill.csv": ("a score", ["matched.csv"]),
    "comparison.csv": ("a comparison", ["differences.csv"]),
    "yield.csv": ("a yield analysis", ["notes.txt"]),
}
"""Each kind of result by its main file, with files that tell it from a user's. The first match counts."""

_PAUSES = (0.02, 0.1, 0.4)
"""Seconds between tries. A virus scanner or an indexer holds a new file for a moment."""

_readers: list[tuple[Path, weakref.WeakMethod]] = []


class FileInUse(InputError):
    """A file that cannot be replaced now."""

    @classmethod
    def at(cls, file: Path) -> "FileInUse":
        cause = (
            "this file cannot be replaced: it is open in a program, such as Excel or QGIS, or is read-only"
        )
        return cls(cause, "Close it, or choose another --out", file)


class OutputFolder:
    """A locked folder. Write results to `staging` and call `publish`; `work` outlives a crash."""

    def __init__(self, path: Path, main: str, overwrite: bool, inputs: Iterable[object]) -> None:
        self.path, self._main, self._overwrite, self._inputs = path, main, overwrite, list(inputs)
        self.work = path / WORK
        self.staging = self.work / "staging"

    @property
    def complete(self) -> bool:
        return (self.path / self._main).exists()

    def refuse_other_kinds(self) -> None:
        """Raise if the folder is another command's. A finished run gives way to nothing but a run."""
        if self._main != RUN and (self.path / RUN).exists():
            raise InputError("this folder holds a run", "Choose a folder of its own for --out", self.path)
        held = _kind_in(self.path)
        if self._main != RUN and (self.work / CHECKPOINT).exists():
            other = "an interrupted run"
        elif held and held != self._main:
            other = _KINDS[held][0]
        else:
            return
        if not self._overwrite:
            remedy = "Choose another --out, or add --overwrite to replace it"
            raise InputError(f"this folder holds {other}", remedy, self.path)

    def refuse_to_replace(self, *, continuing: bool = False) -> None:
        """Raise if the folder holds what may not be replaced. Continued work may replace its own result."""
        earlier = [self.path / name for name in self._earlier()]
        self.refuse_to_remove(earlier)
        self.refuse_foreign_files([self._main, *_KINDS[self._main][1]])
        finished = self.complete or (earlier and not self._publishing)
        if finished and not (self._overwrite or continuing):
            remedy = "Add --overwrite to replace it, or choose another --out"
            raise InputError("this folder already holds a result", remedy, self.path)
        refuse_if_in_use(earlier)

    def refuse_to_remove(self, files: Iterable[Path]) -> None:
        """Raise if the command reads one of these files."""
        refuse_to_replace_inputs(files, self._inputs)

    def _earlier(self, names: Iterable[str] = ()) -> list[str]:
        """The files that a new result, with files of these names, would replace. The main one is first."""
        unique = dict.fromkeys([self._main, *_listed(self.path), *names])
        return [name for name in unique if (self.path / name).is_file() or (self.path / name).is_symlink()]

    @property
    def _publishing(self) -> bool:
        """Whether a crash came in the middle of `publish`."""
        return (self.work / "publishing").exists()

    def refuse_foreign_files(self, names: list[str]) -> None:
        """Raise if writing these files would replace one that gridsim did not write."""
        written = _listed(self.path)
        # A result that was copied without its hidden manifest is still gridsim's.
        copied = _kind_in(self.path) == self._main and not (self.path / MANIFEST).exists()
        for name in names:
            # QGIS writes an .aux.xml by itself beside a raster that it opens.
            if (self.path / name).exists() and not (name in written or copied or name.endswith(".aux.xml")):
                cause = "this file would be replaced, but it is not from an earlier result"
                raise InputError(cause, "Move it, or choose another --out", self.path / name)

    def clear_staging(self) -> None:
        shutil.rmtree(self.staging, ignore_errors=True)
        self.staging.mkdir(parents=True)

    def publish(self) -> None:
        """Replace the earlier result by the staged one. The main file goes first and arrives last."""
        staged = [file for file in self.staging.rglob("*") if file.is_file()]
        names = sorted((file.relative_to(self.staging).as_posix() for file in staged), key=self._main.__eq__)
        self.refuse_foreign_files(names)
        for file in staged:
            flush(file)
        earlier, aside = self._earlier(names), self.work / "replaced"
        self.refuse_to_remove(self.path / name for name in earlier)
        refuse_if_in_use(self.path / name for name in earlier)
        shutil.rmtree(aside, ignore_errors=True)
        moves = [(self.path / name, aside / str(number)) for number, name in enumerate(earlier)]
        moves += [(self.staging / name, self.path / name) for name in names]
        self._write_manifest([*earlier, *names])
        was_publishing = self._publishing
        (self.work / "publishing").touch()
        done = 0
        try:
            for source, target in moves:
                target.parent.mkdir(parents=True, exist_ok=True)
                _move(source, target, shown=source if done < len(earlier) else target)
                done += 1
        except BaseException:
            for source, target in reversed(moves[:done]):
                target.replace(source)
            self._write_manifest(earlier)
            if not was_publishing:
                (self.work / "publishing").unlink()
            with suppress(OSError):
                aside.rmdir()
            raise
        self._write_manifest(names)
        for folder in {(self.path / name).parent for name in earlier} - {self.path}:
            with suppress(OSError):  # a folder that is not empty stays
                folder.rmdir()
        shutil.rmtree(self.work, ignore_errors=True)

    def _write_manifest(self, names: list[str]) -> None:
        with replacing(self.path / MANIFEST) as temporary:
            temporary.write_text(json.dumps({"format": 1, "files": names}, indent=1), encoding="utf-8")


def _listed(folder: Path) -> list[str]:
    """The files that gridsim wrote here. An entry that leads out of the folder is not one of them."""
    try:
        names = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))["files"]
        root = folder.resolve()
        return [name for name in names if (root / name).parent.resolve().is_relative_to(root)]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def _kind_in(folder: Path) -> str | None:
    """The main file of the kind of result that a folder holds, whole or in part."""
    listed = _listed(folder)
    if any((folder / name).exists() for name in listed):
        return next((main for main in _KINDS if main in listed), None)
    for main, (_, others) in _KINDS.items():
        if all((folder / name).exists() for name in (main, *others)):
            return main
    return "ensemble.nc" if any(folder.glob(f"members/{'[0-9a-f]' * 16}.nc")) else None


def refuse_to_replace_inputs(files: Iterable[Path], inputs: Iterable[object]) -> None:
    """Raise if one of the files is an input, under any name. Inputs that are not files are passed over."""
    paths = {Path(one).expanduser() for one in inputs if isinstance(one, str | Path)}
    read = [path.stat() for path in paths if path.is_file()]
    for file in files:
        if file.exists() and any(os.path.samestat(file.stat(), status) for status in read):
            raise InputError("this file is an input, and would be replaced", "Choose another --out", file)


def refuse_part_of_result(file: Path) -> None:
    """Raise if a file that is about to be written alone belongs to the result in a folder."""
    for folder in file.parent.resolve(), file.parent.resolve().parent:
        if file.exists() and (main := _kind_in(folder)) and (folder / main).exists():
            kind, others = _KINDS[main]
            parts = (folder / name for name in _listed(folder) or [main, *others])
            if any(part.exists() and part.samefile(file) for part in parts):
                remedy = "Choose another --out, or delete the file first"
                raise InputError(f"this file is part of {kind}, and would be replaced", remedy, file)


@contextmanager
def output_folder(
    path: Path, main: str, *, overwrite: bool = False, inputs: Iterable[object] = ()
) -> Iterator[OutputFolder]:
    """Lock a folder for writing. `main` marks a complete result, and `inputs` are never replaced."""
    if any(parent.is_file() for parent in (path, *path.parents)):
        raise InputError("a file stands where this folder should be", "Choose another --out", path)
    existed = path.exists()
    path.mkdir(parents=True, exist_ok=True)
    folder, unused = OutputFolder(path, main, overwrite, inputs), False
    try:
        with locked(path):
            try:
                folder.refuse_other_kinds()
                with reporting_full_disk(path):
                    yield folder
            finally:
                shutil.rmtree(folder.staging, ignore_errors=True)
                with suppress(OSError):  # work that can be resumed stays
                    folder.work.rmdir()
                unused = not (folder.work.exists() or (path / MANIFEST).exists())
    finally:
        if unused:
            with suppress(OSError):
                (path / LOCK).unlink(missing_ok=True)
                if not existed:
                    path.rmdir()


@contextmanager
def staged(
    path: Path, main: str, *, overwrite: bool = False, inputs: Iterable[object] = ()
) -> Iterator[Path]:
    """A scratch folder whose files are moved into `path` if the block ends without an error."""
    with output_folder(path, main, overwrite=overwrite, inputs=inputs) as folder:
        folder.refuse_to_replace()
        folder.clear_staging()
        yield folder.staging
        folder.publish()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary file, with the same name in a hidden folder, that takes `path`'s place once written."""
    refuse_part_of_result(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.parent / f".gridsim-{os.getpid()}-{os.urandom(4).hex()}"
    scratch.mkdir()
    try:
        with reporting_full_disk(path.parent):
            yield scratch / path.name
            flush(scratch / path.name)
        _move(scratch / path.name, path, shown=path)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def release_before_replacing(path: Path, release: Callable[[], None]) -> None:
    """Have a method called, if its object still lives, when the file that it holds open is in the way."""
    _readers[:] = [(file, method) for file, method in _readers if method()]
    _readers.append((path.resolve(), weakref.WeakMethod(release)))


def refuse_if_in_use(files: Iterable[Path]) -> None:
    """Raise if one of these files could not be replaced. Renaming it to its own name shows that."""
    for file in files:
        _move(file, file, shown=file)


def _move(source: Path, target: Path, shown: Path) -> None:
    for pause in _PAUSES:
        with suppress(PermissionError):
            source.replace(target)
            return
        for file, method in _readers:
            if file == shown.resolve() and (release := method()):
                release()
        time.sleep(pause)
    raise FileInUse.at(shown)


def flush(path: Path) -> None:
    """Make sure that a file's content is on the disk."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())
