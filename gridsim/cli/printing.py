"""Tables, notes and progress on the terminal. Users' text is never read as markup."""

import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import gridsim


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]], title: str = "") -> None:
    """Print rows under a header. Floats are formatted, and their columns set to the right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from gridsim.io.export import figure_text

    rows = list(rows)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, name in enumerate(header):
        numeric = any(isinstance(row[index], float) for row in rows)
        table.add_column(Text(name), justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(figure_text(cell) if isinstance(cell, float) else str(cell)) for cell in row))
    if title:
        print(title)
    Console(width=terminal_width()).print(table)


def terminal_width() -> int:
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else 200


def print_notes(notes: Iterable[str], warnings: Sequence[str] = ()) -> None:
    """Warnings first, and then the notes that are not among them."""
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    for note in notes:
        if note not in warnings:
            print(f"Note: {note}", file=sys.stderr)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """A function that shows a stage and the share of the work done. Off a terminal it prints the stages."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn())
    with Progress(
        *columns, TimeElapsedColumn(), console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("", total=1)

        def show(stage: str, done: float) -> None:
            if not console.is_terminal and stage != bar.tasks[0].description:
                print(f"{stage} ...", file=sys.stderr)
            bar.update(task, description=stage, completed=done)

        yield show


def print_score(score: "gridsim.Skill") -> None:
    from gridsim.analysis.skill.scores import with_headings

    table = with_headings(score.overview())
    print_table(list(table.columns), table.itertuples(index=False))
    print("", *score.findings, sep="\n")
