"""The CSV form of a result: writing it for a spreadsheet, and reading its counts back however one has saved it."""

import csv
import io
import json
import math
import re
import unicodedata
from decimal import Decimal
from typing import Any

from dlscl.channel import AXES, EBN0
from dlscl.errors import DlsclError
from dlscl.files.opening import MAX_TABLE_BYTES, FilePath, check_size, numbered_lines, open_input
from dlscl_sim.montecarlo.points import AnyPoint, FalsePassPoint, Point, events, is_possible

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
OWN_AXIS = re.compile(r"ebn0[_ ]db|(crossover|erasure)[_ ]probability", re.IGNORECASE)
_AXIS_UNIT = re.compile(r"[#(\[ ]*(db|lin|linear|-)[)\]]?", re.IGNORECASE)
_DELIMITERS = ",;\t|"
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,3})?", re.IGNORECASE)
_ROW_OF_NUMBERS = re.compile(r"\d[\s\"]*[,;\t| ][\s\"|]*[-+.]?\d")
_GROUPED = re.compile(r"([1-9]\d{0,2}([,.' ])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,]0*)?")  # 1,024 or 1.024,00

Row = dict[str, str]  # by the names of the columns
Rows = list[tuple[int, Row]]  # each with its line


def csv_text(rows: list[dict[str, Any]]) -> bytes:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    for row in rows:
        writer.writerow({k: f"'{v}" if isinstance(v, str) and _FORMULA.match(v) else v for k, v in row.items()})
    return text.getvalue().encode(errors="replace")  # a design is named after its file, whose name may be any bytes


def read_csv_points(path: FilePath, rows: Rows | None = None) -> list[AnyPoint]:
    """The counts that a plot needs, of a file or of some of its `rows`. The other fields of a point stay unset."""
    points: dict[float, AnyPoint] = {}
    for line, row in own_rows(path) if rows is None else rows:
        try:
            point = _point({_folded(name): cell for name, cell in row.items()})
            if point.ebn0_db in points:
                raise ValueError(
                    f"a second row for {AXES[point.axis].at(point.ebn0_db)}; give each run a file of its own"
                )
        except KeyError as error:
            raise DlsclError(f"{path} has no column {error}") from None
        except ValueError as error:
            raise DlsclError(f"{path}, line {line}: {error}") from None
        points[point.ebn0_db] = point
    return list(points.values())


def optional_count(row: Row, name: str) -> int | None:
    """None if a spreadsheet has lost or spoilt it, or an earlier release did not write it."""
    try:
        return _count({_folded(key): cell for key, cell in row.items()}, name)
    except (KeyError, ValueError):
        return None


def coded_bits_in(design: Any) -> int | None:
    """From a result's tables, or their JSON. Before `coded_bits` was written, only those told the length of a frame."""
    try:
        code = (json.loads(design) if isinstance(design, str) else design)["code"]
        return int(code.get("coded") or code["length"])
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError, RecursionError):
        return None


def own_rows(path: FilePath) -> Rows:
    """The rows of a table with the columns that `simulate` writes."""
    return table_rows(path, OWN_AXIS, "frames")


def table_rows(path: FilePath, axis: re.Pattern[str], beside: str = "") -> Rows:
    """The rows under the header, with their line numbers. Titles, comments and empty rows are left out.

    The header is the last line before any numbers that names `axis` and has the word `beside`.
    """
    with open_input(path) as stream:
        check_size(stream, path, MAX_TABLE_BYTES, "a table of error rates")
        lines = [line for _, line in numbered_lines(stream, path)]
    top = _header(lines, axis, beside)
    if top is None:
        raise DlsclError(f"{path} has no row that names the columns ebn0_db and {beside or 'fer'}")
    delimiter = _delimiter(lines[top])
    if delimiter == " ":
        lines[top] = re.sub(r"\s+(?=[(\[])", "", lines[top]).lstrip("#% \t")
        lines = [line.strip() for line in lines]
    reader = csv.reader(lines[top:], delimiter=delimiter, skipinitialspace=True)
    try:
        names = [_cell(name) for name in next(reader)]
        rows = [(top + reader.line_num, [_cell(cell) for cell in row]) for row in reader]
    except csv.Error as error:
        raise DlsclError(f"{path}, line {top + reader.line_num}: {error}") from None
    return _under(path, names, [(line, cells) for line, cells in rows if any(cells)], axis)


def _header(lines: list[str], axis: re.Pattern[str], beside: str) -> int | None:
    top = None
    for index, text in enumerate(lines):
        if top is not None and _ROW_OF_NUMBERS.search(text) and not text.startswith("#"):
            cells = text.split(_delimiter(lines[top]))  # a row's remark may name the axis too
            if not axis.search(text) or sum(number_in(cell.strip('" \n')) is not None for cell in cells) > 1:
                break
        if axis.search(text) and beside in text.lower():
            top = index
    return top


def _delimiter(header: str) -> str:
    return max(" " + _DELIMITERS, key=lambda each: header.count(each) * (each != " "))


def _under(path: FilePath, names: list[str], rows: list[tuple[int, list[str]]], axis: re.Pattern[str]) -> Rows:
    """Gives each cell its column's name. A row of units below the header becomes part of the names."""
    folded = list(map(_folded, names))
    if twice := [name for name in folded if name and folded.count(name) > 1]:
        raise DlsclError(f"{path} has two columns named {twice[0]}")
    width = max(index for index, name in enumerate(names, 1) if name)
    place = next((index for index, name in enumerate(names) if axis.search(name)), 0)
    if rows and len(rows[0][1]) > place and _AXIS_UNIT.fullmatch(rows[0][1][place]):
        for index, cell in enumerate(rows.pop(0)[1][: len(names)]):
            if (unit := cell.strip("#()[] ")).lower() not in ("", "-", "db"):
                names[index] += f" ({unit})"
    found = []
    for line, cells in rows:
        if cells[0].startswith("# ") or list(map(_folded, cells[:width])) == folded[:width]:
            continue
        if axis.search(" ".join(cells)) and all(number_in(cell) is None for cell in cells):
            if sum(map(bool, cells)) > 1:
                raise DlsclError(f"{path}, line {line}: a second header; give each table a file of its own")
            continue
        if len(cells) < width or any(cells[len(names) :]):
            raise DlsclError(f"{path}, line {line}: {len(cells)} cells stand under {width} column names")
        found.append((line, dict(zip(names, cells, strict=False))))
    return found


def _folded(name: str) -> str:
    return name.lower().replace(" ", "_")


def _cell(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).strip("\ufeff\x1a").split()).removeprefix("'")


def _point(row: Row) -> AnyPoint:
    if row.get("version") and number_in(row["version"]) != 1:
        raise ValueError(f"the file has version {row['version']}; this dlscl reads version 1")
    axis = next((AXES[key] for key in AXES if key in row), EBN0)
    value, frames = number_in(row[axis.key]), _count(row, "frames")
    if value is None or not axis.lowest <= value <= axis.highest:
        raise ValueError(f"{axis.key} must be a number from {axis.lowest:g} to {axis.highest:g}, not {row[axis.key]!r}")
    shared: dict[str, Any] = {"ebn0_db": float(value), "axis": axis.key, "frames": frames}
    point: AnyPoint
    if "false_passes" in row:
        point = FalsePassPoint(**shared, false_passes=_count(row, "false_passes"), crc_bits=_count(row, "crc_bits"))
    else:
        point = Point(**shared, frame_errors=_count(row, "frame_errors"), payload_bits=0)
    if not is_possible(point):
        raise ValueError(f"the counts at {axis.at(point.ebn0_db)} are impossible")
    _check_rate(point, row.get("fer") or row.get("rate") or "")
    return point


def _check_rate(point: AnyPoint, text: str) -> None:
    """A count such as 1.000 can be read in two ways, so the rate beside it must agree, as far as it is shown."""
    if (shown := number_in(text.rstrip("% "))) is None:
        return
    unit = 0.01 if text.endswith("%") else 1
    last_digit = unit * 10.0 ** min(int(shown.as_tuple().exponent), 0)
    if not math.isclose(events(point) / max(point.frames, 1), unit * float(shown), rel_tol=0.02, abs_tol=last_digit):
        raise ValueError(f"{events(point):,} in {point.frames:,} frames is not the rate {text} that the row states")


def number_in(text: str) -> Decimal | None:
    """With a decimal point or a decimal comma."""
    plain = text.replace(",", ".").replace("\N{MINUS SIGN}", "-")
    return Decimal(plain) if _NUMBER.fullmatch(plain) else None


def _count(row: Row, name: str) -> int:
    grouped = _GROUPED.fullmatch(row[name].replace("\N{RIGHT SINGLE QUOTATION MARK}", "'"))
    value = number_in(grouped[1].replace(grouped[2], "") if grouped else row[name])
    if value is None or not 0 <= value < 2**63 or value != int(value):
        raise ValueError(f"{name} must be a whole number, not {row[name]!r}")
    return int(value)
