"""Curves that other tools measured, or that were read off a paper: a table of Eb/N0 and rates."""

import warnings
from collections import defaultdict
from itertools import pairwise

from dlscl.channel import EBN0
from dlscl.errors import DlsclError, DlsclWarning
from dlscl.files.opening import MAX_TABLE_BYTES, FilePath, check_size, open_input
from dlscl.files.text import TextTable
from dlscl_sim.montecarlo.csv_files import Row, Rows, number_in
from dlscl_sim.montecarlo.points import events
from dlscl_sim.plots.columns import RateColumn, by_curve, on_axis, rate_columns
from dlscl_sim.plots.curves import Curve, Rates

_ZIGZAG = 2.0  # a rate that rises by this factor with Eb/N0 is hardly chance


def rates_in(path: FilePath, rows: Rows) -> dict[str, Rates]:
    """The curves under a header that names Eb/N0, by label. They may stand side by side, or one below the other."""
    if not rows:
        raise DlsclError(f"{path} has no row under its header")
    names = list(rows[0][1])
    columns = rate_columns(path, names)
    if not columns:
        raise DlsclError(
            f"{path} has no column named fer, bler, ber or attempts, only {', '.join(filter(None, names))}"
        )
    curves: dict[str, Rates] = defaultdict(lambda: defaultdict(dict))
    for label, own in by_curve(rows, columns[0].axis, [column.name for column in columns]).items():
        for column in columns:
            for line, row in (each for each in own if each[1][column.name]):
                try:
                    _add(curves[f"{label} {column.part}".strip()], column.kind, *_pair(row, column))
                except ValueError as error:
                    raise DlsclError(f"{path}, line {line}: {error}") from None
    if not curves:
        raise DlsclError(f"{path} has no value under {columns[0].name}")
    return dict(curves)


def read_pairs(path: FilePath) -> Rates | None:
    """Two columns with no header, as Eb/N0 and FER; None for any other table, which may be a β."""
    with open_input(path) as stream:
        if len(next(row for row in TextTable(stream, path).rows(warn=False) if len(row.values)).values) != 2:
            return None
        check_size(stream, path, MAX_TABLE_BYTES, "a table of error rates")
        rows = [(line, values) for line, values, _ in TextTable(stream, path)]
    if len(rows) == 2 or any(len(values) != 2 for _, values in rows):
        return None
    curve: Rates = {"fer": {}}
    for line, (ebn0_db, fer) in rows:
        try:
            _add(curve, "fer", float(ebn0_db), float(fer))
        except ValueError as error:
            raise DlsclError(f"{path}, line {line}: {error}") from None
    return curve


def _pair(row: Row, column: RateColumn) -> tuple[float, float]:
    """A cell's own % counts in place of its column's unit."""
    axis, rate = row[column.axis], row[column.name]
    value = _number(column.name, rate.rstrip("% "))
    value = value / 100 if rate.endswith("%") else column.convert(value) if column.convert else value
    if axis.lower().endswith("db"):
        return _number(column.axis, axis[:-2].strip()), value
    return on_axis(column.axis, _number(column.axis, axis)), value


def _number(name: str, text: str) -> float:
    if (number := number_in(text)) is None:
        raise ValueError(f"{name} must be a number, not {text!r}")
    return float(number)


def _add(curve: Rates, kind: str, ebn0_db: float, value: float) -> None:
    if not (value >= 1 if kind == "attempts" else 0 <= value <= 1):
        raise ValueError(f"{value:g} is no {'number of attempts' if kind == 'attempts' else 'error rate'}")
    if ebn0_db in curve[kind]:
        raise ValueError(f"a second row for {ebn0_db:g}; name each curve in a column before Eb/N0")
    curve[kind][ebn0_db] = value


def warn_if_mixed(path: FilePath, curve: Curve) -> None:
    """Two curves with no names, on grids that share no point, show only as a zigzag of rows that are out of order."""
    counted = {point.ebn0_db: events(point) / point.frames for point in curve.points if point.frames}
    rates = counted or curve.rates.get("fer") or curve.rates.get("ber") or {}
    rising = [rates[value] for value in sorted(rates, reverse=curve.axis not in (None, EBN0))]
    is_ordered = list(rates) in (sorted(rates), sorted(rates, reverse=True))
    if not is_ordered and any(0 < _ZIGZAG * before < after for before, after in pairwise(rising)):
        message = f"{path} is drawn as one curve but looks like several: name each in a column before Eb/N0"
        warnings.warn(message, DlsclWarning, stacklevel=2)
