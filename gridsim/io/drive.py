"""What a drive may lack: locks, and room."""

import errno
import os
import platform
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile

from gridsim.core.errors import GridsimError, InputError

LOCK = ".gridsim-lock"

_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_FULL_WORDS = (*map(os.strerror, _FULL), "disk is full", "Free disk space")
"""As the system, SQLite and GDAL put it."""


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other writers out of a folder. The lock ends with its process."""
    from filelock import FileLock

    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(folder / LOCK, timeout=0))
        except (OSError, NotImplementedError) as error:
            if not _has_locks(folder):
                stack.enter_context(_signed(folder))
            elif isinstance(error, TimeoutError):
                raise _taken(folder) from None
            else:
                raise
        yield


def _has_locks(folder: Path) -> bool:
    """Some versions of filelock report a drive without locks as if the lock were held."""
    from filelock import FileLock

    with TemporaryDirectory(prefix=".gridsim-", dir=folder) as scratch:
        with suppress(OSError, NotImplementedError), FileLock(Path(scratch, LOCK), timeout=0):
            return True
        return False


@contextmanager
def _signed(folder: Path) -> Iterator[None]:
    """In place of a lock, a file that names the writing process. Only its own computer can look for it."""
    import psutil

    def signature(process: int) -> str:
        return f"{process} {psutil.Process(process).create_time():.0f} {platform.node()}"

    file = folder / f"{LOCK}-holder"
    with suppress(OSError, ValueError, psutil.Error):
        found = file.read_text(encoding="utf-8")
        if found == signature(int(found.partition(" ")[0])):
            raise _taken(folder)
    file.write_text(signature(os.getpid()), encoding="utf-8")
    try:
        yield
    finally:
        file.unlink(missing_ok=True)


def _taken(folder: Path) -> InputError:
    remedy = "Wait for it to finish, or choose another --out"
    return InputError("another gridsim is writing to this folder", remedy, folder)


@contextmanager
def reporting_full_disk(folder: Path) -> Iterator[None]:
    """Give one plain error for a full disk, however a library reports it."""
    try:
        yield
    except GridsimError:
        raise
    except Exception as error:
        refuse_if_full(folder, str(error))
        raise


def refuse_if_full(folder: Path, fault: str = "") -> None:
    """Raise if a fault's words say that the disk is full, or a trial does. NetCDF says only "HDF error"."""
    try:
        with TemporaryFile(dir=folder) as file:
            file.write(os.urandom(2**20))
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        fault += os.strerror(error.errno or 0)
    if any(words in fault for words in _FULL_WORDS):
        raise OSError(errno.ENOSPC, "the disk is full, or your quota on it is used up", str(folder))


@contextmanager
def written_locally(path: Path) -> Iterator[Path]:
    """A local file, then copied to `path`. A GeoPackage needs locks, which a network drive may lack."""
    with TemporaryDirectory() as folder:
        yield Path(folder, path.name)
        shutil.copyfile(Path(folder, path.name), path)
