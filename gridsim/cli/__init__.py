"""The command line: argument parsing and printing only."""

import atexit
import errno
import gc
import pkgutil
import sys
from importlib import import_module
from typing import Annotated

import typer

import gridsim
from gridsim.cli import commands
from gridsim.core.errors import GridsimError, InputError
from gridsim.core.flag_names import on_command_line

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"gridsim {gridsim.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Simulate fish stocks and food webs on a map."""


for _module in pkgutil.iter_modules(commands.__path__):
    _own = import_module(f"{commands.__name__}.{_module.name}")
    app.command(_module.name.rstrip("_"), cls=getattr(_own, "Command", None))(_own.command)


@on_command_line()
def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input exits with 2, and any other fault that a user can mend with 1."""
    if arguments is None:  # a process of its own
        # Python would search the libraries' objects for garbage time and again as they load, and at exit.
        gc.set_threshold(200_000, 10, 10)
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name that the console cannot show must not end a run
            stream.reconfigure(errors="replace")
    try:
        # On Windows a pattern such as "sst_*.nc" would be expanded, quoted or not.
        app(args=arguments, prog_name="gridsim", windows_expand_args=False)
    except GridsimError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        remedy = "Free some space" if full else "Check the path and its permissions"
        where = f"{error.filename}: " if error.filename else ""
        print(f"Error: {where}{error.strerror or error}. {remedy}, and try again.", file=sys.stderr)
        sys.exit(1)
    except MemoryError:
        print("Error: out of memory. Use a coarser --resolution.", file=sys.stderr)
        sys.exit(1)
