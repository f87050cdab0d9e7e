from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def outside():
    """The folder of real users' files, which is kept beside the checkout and is not part of it."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "outside"
    if not folder.is_dir():
        pytest.skip("the third-party sample files are not beside this checkout")
    return folder


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Tests leave the user's cache of grids alone."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GRIDSIM_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def interrupted_in(monkeypatch):
    """A block whose run is stopped, as by Ctrl-C, in a year. It has a checkpoint of the year before."""
    from gridsim.engine.checkpoint import Journal

    append = Journal.append

    @contextmanager
    def block(year):
        def interrupted(journal, record):
            if record.year == year:
                raise KeyboardInterrupt
            append(journal, record)

        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(Journal, "append", interrupted)
            patch.setattr("gridsim.runs.runner.CHECKPOINT_SHARE", float("inf"))
            yield

    return block


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a gridsim command in an empty folder, and returns its exit code, output and errors."""
    from gridsim.cli import main

    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return SimpleNamespace(code=stop.value.code or 0, out=printed.out, err=printed.err)

    return call
