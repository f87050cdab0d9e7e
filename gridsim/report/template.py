"""Fill the template of a page, with its user's text escaped and its pictures inside it."""

import base64
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2

from gridsim.io.export import figure_text

ASSETS = Path(__file__).with_name("assets")


def write_page(path: Path, template: Path, pictures: Sequence[Path], **values: Any) -> None:
    parts = jinja2.FileSystemLoader([template.parent, ASSETS])
    pages = jinja2.Environment(loader=parts, autoescape=True, undefined=jinja2.StrictUndefined)
    pages.trim_blocks = True
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    pages.filters["cell"] = lambda value: figure_text(value) if isinstance(value, float) else value
    values["pictures"] = {file.stem: base64.b64encode(file.read_bytes()).decode() for file in pictures}
    path.write_text(pages.get_template(template.name).render(values), encoding="utf-8")
