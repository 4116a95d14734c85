"""What the columns of a table of error rates hold, as far as their names and values tell."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable
from typing import NamedTuple

from dlscl.channel import CROSSOVER, EBN0, ERASURE, Axis
from dlscl.errors import DlsclError
from dlscl.files.opening import FilePath
from dlscl_sim.montecarlo.csv_files import Rows

_AXES = {  # a table with several is over the first
    EBN0: r"(?<![a-z])e_?b[ _/]*(over)?[ _]*n_?[0o]",
    CROSSOVER: r"cross[ _-]?over[ _]*prob",
    ERASURE: r"erasure[ _]*prob",
}
ANY_AXIS = re.compile("|".join(_AXES.values()), re.IGNORECASE)
_KINDS = {
    "fer": r"fer|bler|wer|(frame|block|word)[\W_]*error[\W_]*rate",
    "ber": r"ber|bit[\W_]*error[\W_]*rate",
    "attempts": r"(mean[\W_]*)?attempts",
}
_RATE_UNITS: dict[str, Callable[[float], float]] = {
    r"%|(?<![a-z])(per[ _]?cent(age)?|pct)(?![a-z])": lambda value: value / 100,
    r"‰": lambda value: value / 1000,
    r"(?<![a-z])ppm(?![a-z])": lambda value: value / 1e6,
    r"(?<![a-z])(log_?10|lg(?![a-z]))": lambda value: 10 ** min(value, 1),
}
# A factor in a header is meant in either direction, and a logarithm to any base.
_UNCLEAR_UNIT = re.compile(
    r"(?<![a-z])(log|ln)(?![a-z])|10 ?[\^−]|\de[-+]?\d|[×*/] ?10|\bx ?10|^1 ?-|[(\[]db[)\]]", re.I
)
_LINEAR = re.compile(r"(?<![a-z])(lin|linear)(?![a-z])|[(\[]ratio[)\]]", re.IGNORECASE)
_INTERVAL = re.compile(r"(\b(low|high|lower|upper|lo|hi|min|max|ci|std|err|var|95)\d*\b ?)+$", re.IGNORECASE)
_MEASURED = re.compile(
    r"frames|blocks|trials|err|snr|es[ _/]*n[0o]|sigma|time|date|thr|note|comment|remark|passes|retries|undetected"
    r"|operations|^(fra|be|fe|index|rate_low|rate_high|(ml_)?bound)$",
    re.IGNORECASE,
)
_NAMING = re.compile(r"(name|curve|label|series|decoder|design|code|seed|channel|modulation|l|list([ _]?size)?)", re.I)
_LONGEST_LABEL = 40


class RateColumn(NamedTuple):
    name: str
    kind: str  # a quantity that can be drawn
    part: str  # the rest of its name, which tells it from others of its kind
    axis: str  # the name of its column of Eb/N0
    convert: Callable[[float], float] | None  # from its unit, if it has one


def axis_columns(names: list[str]) -> tuple[Axis, list[str]]:
    """What a table is over, and the columns that hold it."""
    found = {axis: [name for name in names if re.search(words, name, re.IGNORECASE)] for axis, words in _AXES.items()}
    return next(((axis, columns) for axis, columns in found.items() if columns), (EBN0, []))


def rate_columns(path: FilePath, names: list[str]) -> list[RateColumn]:
    """Each takes the nearest Eb/N0 to its left, as digitised figures have one for each curve."""
    axes, found = axis_columns(names)[1], []
    if not axes:
        raise DlsclError(f"{path} has no column of Eb/N0 among {', '.join(filter(None, names))}")
    for index, name in enumerate(names):
        patterns = {kind: re.compile(rf"(?<![a-z])({words})(?![a-z])", re.I) for kind, words in _KINDS.items()}
        kind = next((kind for kind, pattern in patterns.items() if pattern.search(name)), None)
        if kind is None or name in axes:
            continue
        unit = next((unit for unit in _RATE_UNITS if re.search(unit, name, re.IGNORECASE)), None)
        rest = re.sub(rf"(\bin )?({unit})", "", name, flags=re.IGNORECASE) if unit else name
        if _UNCLEAR_UNIT.search(rest):
            raise DlsclError(f"{path}: the unit of the column {name!r} is unclear; give plain rates, % or log10")
        part = " ".join(re.sub(r"[_()\[\]]", " ", patterns[kind].sub(" ", rest)).split()).strip("-:,/ ")
        axis = next((axis for axis in reversed(names[:index]) if axis in axes), axes[0])
        found.append(RateColumn(name, kind, part, axis, _RATE_UNITS[unit] if unit else None))
    # The ends of a rate's confidence interval are no curves, and neither is the same rate in another unit.
    known = {(column.kind, column.part): column for column in reversed(found)}
    return [
        column
        for column in found
        if known[column.kind, column.part] is column
        and not (_INTERVAL.search(column.part) and (column.kind, _INTERVAL.sub("", column.part).strip()) in known)
    ]


def on_axis(name: str, value: float) -> float:
    """A value of the column `name`, which may hold a linear Eb/N0 or a probability in percent."""
    if (axis := axis_columns([name])[0]) != EBN0:
        value /= 100 if "%" in name else 1
        if not axis.lowest <= value <= axis.highest:
            raise ValueError(f"{value:g} is no {axis.name}")
        return value
    if not _LINEAR.search(name):
        return value
    if value <= 0:
        raise ValueError(f"{name} must be positive, not {value:g}")
    return 10 * math.log10(value)


def by_curve(rows: Rows, axis: str, rates: list[str]) -> dict[str, Rows]:
    """The rows of each curve under its label, which the values of the columns that name curves make up."""
    names, repeats = list(rows[0][1]), len({row[axis] for _, row in rows}) < len(rows)
    labels: list[list[str]] = [[] for _ in rows]
    for index, name in enumerate(names):
        if name in rates or ANY_AXIS.search(name) or _MEASURED.search(name):
            continue
        values, leads = _spelled_alike([row[name] for _, row in rows]), index < names.index(axis)
        if leads:  # a merged cell has its value only in its first row
            for below in range(1, len(values)):
                values[below] = values[below] or values[below - 1]
        if _names_curves(name, values, leads=leads, repeats=repeats):
            numbers = {value: number for number, value in enumerate(dict.fromkeys(values), 1)}
            for label, value in zip(labels, values, strict=True):
                label.append(value if len(value) <= _LONGEST_LABEL else f"{name} {numbers[value]}")
    curves: dict[str, Rows] = defaultdict(list)
    for label, row in zip(labels, rows, strict=True):
        curves[" ".join(label)].append(row)
    return dict(curves)


def _spelled_alike(values: list[str]) -> list[str]:
    """Each value in its first spelling, so that "SCL" and "scl.", or 8 and 8.0, name one curve."""
    first: dict[str, str] = {}
    trimmed = (re.sub(r"(?<=\d)[.,]0+$|\.$", "", value) for value in values)
    return [first.setdefault(value.casefold(), value) for value in trimmed]


def _names_curves(name: str, values: list[str], *, leads: bool, repeats: bool) -> bool:
    """`leads`: the column stands before Eb/N0. `repeats`: a value of Eb/N0 does, so there are several curves."""
    counts = Counter(values).values()
    if len(counts) == 1:
        return leads and repeats and bool(values[0])
    if _NAMING.fullmatch(name):
        return True
    if max(counts) == 1:  # a row's number, or something that was measured
        return repeats and len(values) == 2 and leads
    return leads or (all(values) and name.lower() != "rate" and (repeats or min(counts) > 1))
