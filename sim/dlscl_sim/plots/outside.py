"""Curves that other tools measured, or that were read off a paper: a table of Eb/N0 and rates."""

import re
from collections import defaultdict

from dlscl.errors import DlsclError
from dlscl.files.opening import MAX_TABLE_BYTES, FilePath, check_size, open_input
from dlscl.files.text import TextTable
from dlscl_sim.montecarlo.csv_files import Row, number_in, table_rows
from dlscl_sim.plots.curves import Rates

EBN0 = re.compile(r"(?<![a-z])e_?b[ _/]*(over)?[ _]*n_?[0o]", re.IGNORECASE)
_NAMES = {
    "fer": ("fer", "bler", "wer", "frameerrorrate", "blockerrorrate"),
    "ber": ("ber", "biterrorrate"),
    "attempts": ("meanattempts", "attempts"),
}


def read_rates(path: FilePath) -> dict[str, Rates]:
    """The curves under a header that names Eb/N0. If a value of it repeats, the columns before it name the curves."""
    rows = list(table_rows(path, EBN0))
    if not rows:
        raise DlsclError(f"{path} has no row under its header")
    names = list(rows[0][1])
    axis = next(name for name in names if EBN0.search(name))
    columns = {kind: name for name in names for kind in _NAMES if re.sub("[^a-z]", "", name) in _NAMES[kind]}
    if not columns:
        raise DlsclError(
            f"{path} has no column named fer, bler, ber or attempts, only {', '.join(filter(None, names))}"
        )
    repeats = len({row[axis] for _, row in rows}) < len(rows)
    naming = [name for name in names[: names.index(axis)] if repeats and name not in columns.values()]
    curves: dict[str, Rates] = defaultdict(lambda: {kind: {} for kind in columns})
    for line, row in rows:
        curve, ebn0_db = curves[" ".join(row[name] for name in naming)], _value(path, line, row, axis)
        for kind in (kind for kind in columns if row[columns[kind]]):
            _add(curve, kind, ebn0_db, _value(path, line, row, columns[kind]), f"{path}, line {line}")
    return dict(curves)


def read_pairs(path: FilePath) -> Rates | None:
    """Two columns with no header, as Eb/N0 and FER; None for any other table, which may be a β."""
    with open_input(path) as stream:
        if len(next(row for row in TextTable(stream, path).rows(warn=False) if len(row.values)).values) != 2:
            return None
        check_size(stream, path, MAX_TABLE_BYTES, "a table of error rates")
        rows = [(line, values) for line, values, _ in TextTable(stream, path)]
    if len(rows) == 2 or any(len(values) != 2 for _, values in rows) or not rows:
        return None
    curve: Rates = {"fer": {}}
    for line, (ebn0_db, fer) in rows:
        _add(curve, "fer", float(ebn0_db), float(fer), f"{path}, line {line}")
    return curve


def _value(path: FilePath, line: int, row: Row, name: str) -> float:
    number = number_in(row[name].rstrip("% "))
    if number is None:
        raise DlsclError(f"{path}, line {line}: {name} must be a number, not {row[name]!r}")
    return float(number) / (100 if row[name].endswith("%") else 1)


def _add(curve: Rates, kind: str, ebn0_db: float, value: float, place: str) -> None:
    if not (value >= 1 if kind == "attempts" else 0 <= value <= 1):
        raise DlsclError(f"{place}: {value:g} is no {'number of attempts' if kind == 'attempts' else 'error rate'}")
    if ebn0_db in curve[kind]:
        raise DlsclError(f"{place}: a second row for {ebn0_db:g} dB; name each curve in a column before Eb/N0")
    curve[kind][ebn0_db] = value
