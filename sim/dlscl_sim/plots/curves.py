"""A curve of error rates, false alarms or effort, and how it is drawn."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dlscl.channel import AXES, EBN0, Axis
from dlscl_sim.montecarlo.points import AnyPoint, FalsePassPoint, Point, events, interval

QUANTITIES = {
    "fer": "Frame error rate",
    "ber": "Bit error rate",
    "attempts": "Mean attempts",
    "operations": "Mean f and g operations a frame",
}
# Nine markers and four lines give 36 pairs that differ in print too. "v" is kept for an upper bound.
MARKERS, LINES = "osD^Xp*<>", ("-", "--", "-.", ":")
_OF_ERROR_RATES = {"ber": "ber", "operations": "mean_operations", "undetected": "undetected_rate", "ml": "ml_bound"}

Rates = dict[str, dict[float, float]]  # by quantity, then by Eb/N0


class Curve(NamedTuple):
    points: list[AnyPoint]  # counts, which give the FER with its intervals; an outside curve has none
    rates: Rates
    part: str = ""  # which of a file's several curves it is
    axis: Axis | None = None  # None if the file does not say
    size: tuple[int, int] | None = None  # the coded bits and the payload bits

    @classmethod
    def of(cls, points: list[AnyPoint]) -> "Curve":
        run = [point for point in points if point.frames]
        rates = {"attempts": {point.ebn0_db: point.mean_attempts for point in run}}
        for kind, name in _OF_ERROR_RATES.items():
            values = {point.ebn0_db: getattr(point, name) for point in run if isinstance(point, Point)}
            rates[kind] = {place: value for place, value in values.items() if value is not None}
        first = points[0]
        size = (first.coded_bits, first.payload_bits) if isinstance(first, Point) and first.coded_bits else None
        return cls(points, rates, axis=AXES[first.axis], size=size)

    @property
    def has_false_passes(self) -> bool:
        return any(isinstance(point, FalsePassPoint) for point in self.points)

    def has(self, quantity: str) -> bool:
        return bool(self.rates.get(quantity) or (quantity == "fer" and self.points))


def style_of(number: int) -> dict[str, Any]:
    """A colour, a marker and a line for curve `number`."""
    marker, line = MARKERS[number % len(MARKERS)], LINES[number % len(LINES)]
    return {"color": f"C{number}", "marker": marker, "linestyle": line, "markersize": 5, "markerfacecolor": "none"}


def fer_axes(width: float = 7.0, height: float = 5.0) -> tuple[Figure, Axes]:
    figure = Figure((width, height), layout="constrained")
    axes = figure.subplots()
    dress(axes, "fer")
    return figure, axes


def dress(axes: Axes, quantity: str, axis: Axis = EBN0) -> None:
    axes.set(xlabel=axis.label, ylabel=QUANTITIES[quantity], yscale="linear" if quantity == "attempts" else "log")
    axes.grid(which="major", alpha=0.5)
    axes.grid(which="minor", alpha=0.15)


def draw_curve(axes: Axes, points: Iterable[AnyPoint], **style: Any) -> Any:
    """With 95% intervals. A point with no event is drawn as an arrowhead at its upper bound."""
    ordered = sorted((point for point in points if point.frames), key=lambda point: point.ebn0_db)
    rows = [(p.ebn0_db, events(p) / p.frames, *interval(events(p), p.frames)) for p in ordered]
    ebn0, rate, low, high = np.array(rows).reshape(-1, 4).T
    seen = rate > 0
    curve = axes.errorbar(ebn0[seen], rate[seen], ((rate - low)[seen], (high - rate)[seen]), elinewidth=0.8, **style)
    axes.plot(ebn0[~seen], high[~seen], "v", color=curve.lines[0].get_color())
    return curve


def mark_false_passes(axes: Axes, points: Iterable[FalsePassPoint]) -> None:
    """Renames the axis, and draws the bound of each CRC as a dashed line."""
    axes.set_ylabel("False-pass rate")
    for crc_bits, bound in {point.crc_bits: point.bound for point in points}.items():
        axes.axhline(bound, color="gray", linestyle="--", linewidth=0.8)
        axes.text(0.01, bound, f"8/2^{crc_bits}", color="gray", va="bottom", transform=axes.get_yaxis_transform())
