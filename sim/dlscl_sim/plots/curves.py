"""Frame error rate, or the rate of false passes, against Eb/N0."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dlscl_sim.montecarlo.points import AnyPoint, FalsePassPoint, events, interval


def fer_axes(width: float = 7.0, height: float = 5.0) -> tuple[Figure, Axes]:
    figure = Figure((width, height), layout="constrained")
    axes = figure.subplots()
    axes.set(xlabel="Eb/N0 (dB)", ylabel="Frame error rate", yscale="log")
    axes.grid(which="major", alpha=0.5)
    axes.grid(which="minor", alpha=0.15)
    return figure, axes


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
