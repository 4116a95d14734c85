"""Rows of numbers in text, as programs, spreadsheets and people write them."""

import csv
import re
import warnings
from collections.abc import Iterator
from itertools import pairwise
from typing import IO, NamedTuple

import numpy as np

from dlscl.errors import DlsclError, DlsclWarning
from dlscl.files.opening import FilePath, numbered_lines

MAX_HEADINGS = 100
EMPTY_ROWS_NAMED = 5
# A spreadsheet's failed cell also starts with #, and must not vanish as a comment.
_COMMENT = re.compile(r"(^|\s)(#(?!N/A|[A-Z/0]+[!?]|#+[,;\t])|%|//).*")
_STARTS_AS_NUMBER = re.compile(
    r"[+-]?([.,]?\d|(inf|infinity|nan?|n/a|null|none|true|false)$)|#[A-Z/0]+[!?A]$|.*[01]{8}", re.I
)
_DECIMAL_COMMA = re.compile(r"[+-]?(\d+(,\d+)?(e[+-]?\d+)?|inf|infinity|nan)", re.I)
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u221e": "inf", "\ufeff": "", "\u200b": "", "\xa0": " "})
_NUMBERED_NAME = re.compile(r"(\D+)(\d{1,9})\D?")
_BRACKETS = re.compile(r"^[\[ ]+|\][\], ;]*$")
_EMPTY_CELLS = re.compile(r'\s*[,;|\t"][\s,;|"]*')
_HEX_WORD = re.compile(r"(0x|@)?[0-9a-f_]{2,}", re.I)
_HEX_HINT = "; if the file holds hexadecimal words, give --format hex"
_WORD_BREAKS = re.compile(r"[\s,;|\"'\[\]():=]+")
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.I)
_WORDS = {"true": "1", "false": "0"}
_INDEX_NAMES = {"", "index", "frame", "row", "id", "no", "unnamed: 0"}


class Row(NamedTuple):
    line: int
    values: np.ndarray  # float64, never NaN
    is_bit_string: bool = False  # written as "0110"


class TextTable:
    """The rows of a text file. Titles and headers are skipped above the first row and refused below it.

    `width` is how many values a row should have, if that is known. With `bits`, "0110" is four values.
    A line such as "1,5" is one value with a decimal comma, unless rows of two values are possible.
    """

    def __init__(self, stream: IO[bytes], path: FilePath, *, width: int | None = None, bits: bool = False) -> None:
        self._stream, self._path, self._width, self._bits = stream, path, width, bits
        self._decimal_marks: dict[str, int] = {}
        self._may_hold_pairs = width in (None, 2)
        self._empty_column: int | None = None

    def __iter__(self) -> Iterator[Row]:
        """The rows that have values. The first few that have none get a warning, since later rows move up."""
        count = 0
        for row in self.rows():
            if len(row.values):
                yield row
            elif (count := count + 1) <= EMPTY_ROWS_NAMED:
                message = f"line {row.line} has only empty cells and is skipped, so the rows after it move up"
                warnings.warn(f"{self._path}, {message}", DlsclWarning, stacklevel=2)
        if count > EMPTY_ROWS_NAMED:
            warnings.warn(f"{self._path}: {count} rows of empty cells were skipped in all", DlsclWarning, stacklevel=2)
        # With a known width, a missing column is an error. Without one, it may have been a frame.
        if self._width is None and self._empty_column:
            warnings.warn(f"{self._path}: column {self._empty_column} is empty and is skipped", DlsclWarning, 2)

    def rows(self, *, warn: bool = True) -> Iterator[Row]:
        """The rows from the start of the file. One of empty cells, which is how pandas writes NaN, has no values."""
        headings: set[str] = set()
        names: list[str] = []  # the cells of the last heading
        above: list[tuple[int, str, list[str]]] = []  # each heading's number, text and fields
        named_index = False
        skipped: int | None = None  # how many columns label the rows, known from the first row on
        ambiguous = self._width is None and not self._bits
        empty: list[Row] = []  # held back, since those above a heading or below the last row are no part of the table
        self._stream.seek(0)
        for number, raw in numbered_lines(self._stream, self._path):
            line = without_comment(raw)
            cells = self._split(line)
            fields = _trimmed(cells)
            if self._is_empty(raw, cells, fields, labelled=named_index and line not in headings):
                empty.append(Row(number, np.empty(0)))
                continue
            if not fields or line in headings:
                continue
            if skipped is None:
                # pandas heads a single column with ",0".
                if len(headings) < MAX_HEADINGS and (self._is_heading(fields) or cells == ["", "0"]):
                    self._check_column_order(number, fields)
                    headings.add(line)
                    above.append((number, line, fields))
                    empty.clear()
                    names = cells
                    named_index = cells[0].strip().lower() in _INDEX_NAMES and len(cells) > 1
                    self._may_hold_pairs |= named_index and "," in line
                    continue
                skipped = int(named_index and len(fields) > 1 and self._has_spare_column(fields))
                self._empty_column = _empty_column(names, cells)
            ambiguous = ambiguous and len(fields) == 2 and bool(_DECIMAL_COMMA.fullmatch(line.strip()))
            yield from empty
            empty.clear()
            values = self._values(number, fields[skipped:])
            if above:
                doubts = self._check_headings(above, len(fields), len(values))
                for doubt in doubts if warn else ():
                    warnings.warn(doubt, DlsclWarning, stacklevel=2)
                above = []
            yield Row(number, values, len(values) > len(fields[skipped:]))
        if skipped is None:
            is_hex = any(_HEX_WORD.fullmatch(word) for line in headings for word in line.split()[:1])
            raise DlsclError(f"{self._path} holds no line of numbers only{_HEX_HINT * is_hex}")
        if ambiguous:
            raise DlsclError(
                f"{self._path} is ambiguous: every line could be two values or one with a decimal comma; "
                "use decimal points, or semicolons between values"
            )

    def _is_empty(self, line: str, cells: list[str], fields: list[str], *, labelled: bool) -> bool:
        if fields:
            return labelled and len(fields) == 1 < len(cells) and cells[0].strip().isdecimal()
        is_spaced = self._width is not None and self._width > 2 and line == " " * (self._width - 1) + "\n"
        return is_spaced or bool(_EMPTY_CELLS.fullmatch(line))

    def _split(self, line: str) -> list[str]:
        line = line.strip(" \n\x1a")
        line = (_BRACKETS.sub("", line) if "[" in line or "]" in line else line).removesuffix(";")
        if ";" in line or "|" in line:
            delimiter = ";" if ";" in line else "|"
        elif "\t" in line.strip() and ",\t" not in line and " " not in line.strip():
            delimiter = "\t"
        elif "," in line and not self._has_decimal_commas(line):
            delimiter = ","
        else:
            return [word.strip('"') for word in line.split()]
        if '"' not in line:
            return line.split(delimiter)
        try:
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return line.split(delimiter)

    def _has_decimal_commas(self, line: str) -> bool:
        words = line.split()
        return (len(words) > 1 or not self._may_hold_pairs) and all(map(_DECIMAL_COMMA.fullmatch, words))

    def _is_heading(self, fields: list[str]) -> bool:
        names = [field.strip() for field in fields]
        # pandas names columns by counting. No frame and no row of a β looks like that.
        if len(names) > 2 and self._width in (None, len(names)) and _counts_columns(names):
            return True
        numeric = [bool(_STARTS_AS_NUMBER.match(name)) for name in names]
        is_short_title = not numeric[0] and 1 < len(names) < min(self._width or 8, 8)
        return is_short_title or 2 * sum(numeric) <= len(names)

    def _check_headings(self, headings: list[tuple[int, str, list[str]]], cells: int, values: int) -> list[str]:
        """Refuses a heading that is rather a damaged row, and returns a warning for each that may be one.

        That shows only beside the first row, which has `values` in `cells`.
        """
        doubts, has_names = [], False
        for number, line, fields in headings:
            numbers = [word for word in _WORD_BREAKS.split(line) if _PLAIN_NUMBER.fullmatch(word)]
            if _counts_columns(numbers) and (len(numbers) > 2 or fields == numbers):
                numbers = []
            held = sum(len(word) if self._bits and not word.strip("01") else 1 for word in numbers)
            is_as_wide = len(fields) == cells > 1
            is_like_a_row = 2 * held > values or (held > 0 and is_as_wide and line.split() != fields)
            place = f"{self._path}, line {number}"
            # A lone value is as likely to belong to a title, and if it was a frame's, the count will show that.
            if is_like_a_row and (values > 2 or (self._bits and self._width == values)):
                raise DlsclError(
                    f"{place}: {_shortened(line)!r} has both text and values. "
                    "Remove the text, or put # before a note or a title"
                )
            if (is_as_wide and has_names) or (is_like_a_row and values > 1):
                doubts.append(f"{place}: {_shortened(line)!r} is skipped as a heading; if it is a row, correct it")
            has_names |= is_as_wide and line.split() != fields
        return doubts

    def _check_column_order(self, number: int, names: list[str]) -> None:
        """Sorting columns by name puts llr10 before llr2."""
        numbered = [match for name in names if (match := _NUMBERED_NAME.fullmatch(name.strip()))]
        if len(numbered) >= (self._width or 3) and len({match[1] for match in numbered}) == 1:
            for before, after in pairwise(numbered):
                if int(before[2]) > int(after[2]):
                    raise DlsclError(
                        f"{self._path}, line {number}: column {before[0]} comes before {after[0]}, but values are "
                        "read from left to right; reorder the columns, or remove the header"
                    )

    def _has_spare_column(self, fields: list[str]) -> bool:
        return self._width is None or len(fields) == self._width + 1 or len(fields) == 2 != self._width

    def _values(self, number: int, fields: list[str]) -> np.ndarray:
        joined = "".join(fields)
        if self._bits and all(fields) and not (digits := "".join(joined.split())).strip("01"):
            return np.frombuffer(digits.encode(), np.uint8) - float(ord("0"))
        for mark in ".,":
            if mark in joined:
                self._decimal_marks.setdefault(mark, number)
        texts = [field.replace(",", ".") for field in fields] if "," in joined else fields
        if self._bits:
            texts = [_WORDS.get(text.strip().lower(), text) for text in texts]
        values = _parsed(texts) if "_" not in joined else None
        if values is None:
            column = next(index for index, text in enumerate(texts) if "_" in text or _parsed([text]) is None)
            found = fields[column].strip()
            cause = f"is {found[:40]!r}, which is not a number" if found else "is missing"
            hint = _HEX_HINT if _HEX_WORD.fullmatch(found) else ""
            raise DlsclError(f"{self._path}, line {number}: value {column + 1} {cause}{hint}")
        if len(self._decimal_marks) > 1:
            raise DlsclError(
                f"{self._path}, line {number}: the decimal mark is ambiguous, since numbers have a point on line "
                f"{self._decimal_marks['.']} and a comma on line {self._decimal_marks[',']}; "
                "use one mark, and no thousands separator"
            )
        return values


def without_comment(line: str) -> str:
    """`line` in plain ASCII signs, less any comment."""
    if not line.isascii():
        line = line.translate(_TYPOGRAPHY)
    return _COMMENT.sub("", line) if "#" in line or "%" in line or "/" in line else line


def _counts_columns(names: list[str]) -> bool:
    return any(names == [str(first + index) for index in range(len(names))] for first in (0, 1))


def _shortened(line: str) -> str:
    text = line.strip()
    return text if len(text) <= 40 else f"{text[:18]} ... {text[-18:]}"


def _empty_column(names: list[str], cells: list[str]) -> int | None:
    """The number of an empty cell of the first row, if it has a name in the header or leads a table with none."""
    if len(names) != len(cells):
        return None if cells[0].strip() else 1
    pairs = enumerate(zip(names, cells, strict=True), 1)
    return next((number for number, (name, cell) in pairs if name.strip() and not cell.strip()), None)


def _trimmed(cells: list[str]) -> list[str]:
    """Without the empty columns that a spreadsheet leaves around a table."""
    start, end = 0, len(cells)
    while start < end and not cells[end - 1].strip():
        end -= 1
    while start < end and not cells[start].strip():
        start += 1
    return cells[start:end]


def _parsed(texts: list[str]) -> np.ndarray | None:
    try:
        values = np.array(texts, np.float64)
    except ValueError:
        return None
    return None if np.isnan(values).any() else values
