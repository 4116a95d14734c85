"""From whatever `plot` is given to curves, or to a β."""

import os
import re
import reprlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from dlscl.decoding.beta import Beta
from dlscl.design.description import Design
from dlscl.design.loading import as_design, preset_names
from dlscl.errors import DlsclError
from dlscl.files.held import Held
from dlscl.files.learned import BETA_FORMAT, COSTS_FORMAT, read_json, read_learned
from dlscl.files.matrices import read_matrix
from dlscl.files.opening import FilePath, open_input, peek, text_encoding
from dlscl_sim.montecarlo.csv_files import (
    OWN_AXIS,
    Rows,
    coded_bits_in,
    optional_count,
    own_rows,
    read_csv_points,
    table_rows,
)
from dlscl_sim.montecarlo.points import AnyPoint
from dlscl_sim.montecarlo.records import read_record
from dlscl_sim.plots.columns import ANY_AXIS, axis_columns, by_curve
from dlscl_sim.plots.curves import Curve
from dlscl_sim.plots.outside import rates_in, read_pairs, warn_if_mixed

Content = list[Curve] | np.ndarray  # one file may hold several curves
_OWN_COLUMNS = (rf"({OWN_AXIS.pattern})\b", r"\bframes\b", r"frame[_ ]errors|false[_ ]passes")
_PER_FRAME = {"undetected": "undetected", "ml": "ml_errors", "operations": "operations"}
_OTHER_AXES = re.compile(r"\b(snr|es[ _/]*n[0o])", re.IGNORECASE)


def named_sources(given: Any) -> list[tuple[str, Any]]:
    """Each thing to draw, with its name unless the user gives another."""
    if isinstance(given, Mapping) and "format" not in given:
        return [(str(name), source) for name, source in given.items()]
    is_one = isinstance(given, str | Mapping) or not isinstance(given, Iterable)
    sources = [given] if is_one or (isinstance(given, np.ndarray) and given.dtype.kind in "iuf") else list(given)
    if sources and all(isinstance(each, AnyPoint) for each in sources):
        sources = [sources]
    return [(_name(source, number), source) for number, source in enumerate(sources, 1)]


def content_of(source: Any) -> Content:
    if isinstance(source, AnyPoint):
        source = [source]
    if isinstance(source, list | tuple) and source and all(isinstance(each, AnyPoint) for each in source):
        return [_measured("a run", list(source))]
    if isinstance(source, Design) or (type(source) is str and source in preset_names() and not os.path.exists(source)):
        design = as_design(source)
        if design.decoder.beta is None:
            raise DlsclError(f"{design.name} has no β to draw; for its error rates, draw what `simulate` gives")
        return design.beta.matrix
    if isinstance(source, str | os.PathLike):
        return _read(source)
    if Held.can_hold(source) and not (isinstance(source, list | tuple) and np.ndim(source[:1]) < 2):
        return _read(Held.of(source, "plot"))
    raise DlsclError(f"plot draws files, what `simulate` returns, or a β, not {reprlib.repr(source)}")


def _name(source: Any, number: int) -> str:
    if isinstance(source, Design):
        return source.name
    if isinstance(source, str | os.PathLike):
        return Path(source).stem
    return f"run {number}" if isinstance(source, list | tuple | AnyPoint) else "β"


def _read(path: FilePath) -> Content:
    document = read_json(path)
    if document is None:
        content = _read_table(path)
        for curve in content if isinstance(content, list) else ():
            warn_if_mixed(path, curve)
        return content
    if document.get("format") not in (BETA_FORMAT, COSTS_FORMAT):
        return [_measured(path, read_record(path).points)]
    learned = read_learned(path)
    if learned is None or not isinstance(learned.table, Beta):
        raise DlsclError(f"{path} holds the costs of inversions; only results and a β can be drawn")
    return learned.table.matrix


def _read_table(path: FilePath) -> Content:
    with open_input(path) as stream:
        encoding = text_encoding(peek(stream))
        head = stream.read(2**16).decode(encoding, "replace") if encoding else ""
    lines = head.splitlines()
    if any(all(re.search(name, line, re.IGNORECASE) for name in _OWN_COLUMNS) for line in lines):
        return _own_curves(path)
    if ANY_AXIS.search(head):
        rows = table_rows(path, ANY_AXIS)
        return [Curve([], rates, part, axis_columns([*rows[0][1]])[0]) for part, rates in rates_in(path, rows).items()]
    if found := _OTHER_AXES.search(head):
        raise DlsclError(f"{path} is over {found[1]}, but a plot is over Eb/N0: convert it, in a column named ebn0_db")
    pairs = read_pairs(path) if head and not head.lstrip().startswith(("[", "#")) else None
    return read_matrix(path) if pairs is None else [Curve([], pairs)]


def _own_curves(path: FilePath) -> list[Curve]:
    """Several runs may have been joined in one file."""
    rows = own_rows(path)
    if not rows:
        raise DlsclError(f"{path} holds no frames yet")
    names = list(rows[0][1])
    rates = [name for name in names if re.match("fer|ber|mean", name, re.IGNORECASE)]
    groups = by_curve(rows, next(filter(OWN_AXIS.search, names)), rates)
    return [_own_curve(path, own)._replace(part=label) for label, own in groups.items()]


def _own_curve(path: FilePath, rows: Rows) -> Curve:
    """The counts of errors can still be drawn if a spreadsheet has lost or spoilt the other columns."""
    points, rates = read_csv_points(path, rows), {}
    with suppress(DlsclError):
        rates = {kind: each for kind, each in next(iter(rates_in(path, rows).values())).items() if kind != "fer"}
    for kind, name in _PER_FRAME.items():
        counts = ((point, optional_count(row, name)) for point, (_, row) in zip(points, rows, strict=True))
        rates[kind] = {point.ebn0_db: n / point.frames for point, n in counts if n is not None and point.frames}
    first = rows[0][1]
    coded = optional_count(first, "coded_bits") or coded_bits_in(first.get("design"))
    payload = optional_count(first, "payload_bits")
    return _measured(path, points)._replace(rates=rates, size=(coded, payload) if coded and payload else None)


def _measured(name: FilePath, points: list[AnyPoint]) -> Curve:
    if not any(point.frames for point in points):
        raise DlsclError(f"{name} holds no frames yet")
    if len({(type(point), point.axis) for point in points}) > 1 or len({point.ebn0_db for point in points}) < len(
        points
    ):
        raise DlsclError(f"{name} mixes the points of several runs: give each run as a list of its own")
    return Curve.of(points)
