"""What the first lines of a text file show about its frames."""

import re
from itertools import islice, pairwise
from typing import IO

from dlscl.errors import DlsclError
from dlscl.files.arrays import MAX_UNSTREAMED_VALUES
from dlscl.files.opening import FilePath, numbered_lines
from dlscl.files.text import MAX_HEADINGS, Row, TextTable, without_comment


def first_word(stream: IO[bytes], path: FilePath) -> str:
    """The start of the first line that starts with a digit, up to any separator."""
    stream.seek(0)
    lines = (without_comment(line).strip(' \t\n"') for _, line in numbered_lines(stream, path))
    line = next((line for line in islice(lines, MAX_HEADINGS) if line[:1].isdecimal()), "")
    stream.seek(0)
    return re.split(r"[^\w.]", line, maxsplit=1)[0]


def only_columns_fit(stream: IO[bytes], path: FilePath, width: int, *, bits: bool) -> bool:
    """Whether the table has `width` rows, which are no frames. Reading it then reports whatever else is wrong."""
    if [len(row.values) for row in _first_rows(TextTable(stream, path, width=width, bits=bits), 1)] == [width]:
        return False
    rows = _first_rows(TextTable(stream, path, bits=bits), width + 1)
    if len(rows) != width or any(row.is_bit_string or len(row.values) != len(rows[0].values) for row in rows):
        return False
    if len(rows[0].values) == width:  # only a fault hid that its rows fit
        return False
    # Rows that start with their own numbers are frames, though no header says so.
    return len(rows[0].values) > 1 and not all(b.values[0] == a.values[0] + 1 for a, b in pairwise(rows))


def _first_rows(table: TextTable, count: int) -> list[Row]:
    """No rows, if they cannot be read or are too long to hold."""
    rows = []
    try:
        for row in islice((row for row in table.rows(warn=False) if len(row.values)), count):
            if count * len(row.values) > MAX_UNSTREAMED_VALUES:
                return []
            rows.append(row)
    except DlsclError:
        return []
    return rows
