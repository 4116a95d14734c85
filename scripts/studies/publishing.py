"""Keeping the tables of the docs equal to what the studies measure."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from dlscl.files.atomic import write_atomically

ROOT = Path(__file__).parents[2]
DOCS, FIGURES = ROOT / "docs", ROOT / "docs" / "figures"
OUTSIDE_CURVES = ROOT.parent / "shared" / "data" / "curves"


def publish(page: str, name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints a table, and puts it under the comment `<!-- table: NAME -->` of a page of the docs."""
    table = "".join(f"| {' | '.join(map(str, row))} |\n" for row in (header, ["---"] * len(header), *rows))
    print(table, flush=True)
    marker = f"<!-- table: {name} -->\n"
    text, found = re.subn(rf"{marker}(\|.*\n)*", lambda _: marker + table, (DOCS / page).read_text(encoding="utf-8"))
    if found != 1:
        raise LookupError(f"docs/{page} must hold {marker.strip()} once")
    write_atomically(DOCS / page, text)


def not_run(name: str, header: Sequence[str]) -> list[str]:
    """The row of something that this run left out."""
    return [name, "not run", *[""] * (len(header) - 2)]
