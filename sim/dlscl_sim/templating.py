"""Filling in a package's Jinja templates."""

import textwrap
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

LINE_WIDTH = 120


def render(package: str, template: str, context: Mapping[str, Any]) -> str:
    """The file `templates/TEMPLATE.jinja` of `package`, filled in. A name that `context` lacks is an error."""
    return _environment(package).get_template(f"{template}.jinja").render(context)


@cache
def _environment(package: str) -> Environment:
    environment = Environment(
        loader=PackageLoader(package),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["rows"] = _rows
    return environment


def _rows(values: Iterable[object], indent: int = 4) -> str:
    """The values with commas, on as many lines as they need. No value is broken at a space of its own."""
    text = ", ".join(str(value).replace(" ", "\0") for value in values)
    lines = textwrap.wrap(text, LINE_WIDTH - indent, break_on_hyphens=False)
    return "\n".join(" " * indent + line.replace("\0", " ") for line in lines)
