"""A figure's panels, and what is laid over the frame error rate."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from dlscl.channel import CROSSOVER, EBN0, ERASURE, Axis
from dlscl.errors import DlsclWarning
from dlscl_sim.montecarlo.points import FalsePassPoint
from dlscl_sim.plots.curves import Curve, draw_curve, dress, mark_false_passes, style_of
from dlscl_sim.plots.legends import place_legend
from dlscl_sim.plots.limits import normal_approximation

# These keep their curve's colour. Their markers and dashes are those of no curve.
_COUNTED: dict[str, tuple[str, dict[str, Any]]] = {
    "undetected": ("undetected", {"marker": "+", "linestyle": (0, (8, 3, 1, 3, 1, 3))}),
    "ml": ("ML lower bound", {"marker": "x", "linestyle": (0, (1, 3))}),
}
OVERLAYS = (*_COUNTED, "normal")
_LIMIT_GRAYS = ("0", "0.45", "0.7")
_FLAT_ABOVE = 0.1
_CHANNELS = {EBN0: "BI-AWGN", CROSSOVER: "BSC", ERASURE: "BEC"}

Named = Sequence[tuple[str, Curve]]
Entry = tuple[Any, str]  # of the legend


def draw_panels(
    panels: dict[str, Axes], curves: Named, overlays: Sequence[str], axis: Axis, *, may_widen: bool
) -> None:
    """A curve looks the same in the panels of all quantities, so they share one legend."""
    handles, extra = {}, []
    for quantity, axes in panels.items():
        dress(axes, quantity, axis)
        for number, (_, curve) in enumerate(curves):
            if quantity == "fer" and curve.points:
                handles[number] = draw_curve(axes, curve.points, **style_of(number))
            elif curve.has(quantity):
                handles[number] = _draw_rates(axes, curve.rates[quantity], style_of(number))
        points = [point for _, curve in curves for point in curve.points if isinstance(point, FalsePassPoint)]
        if points and quantity == "fer":
            mark_false_passes(axes, points)
    for overlay in (each for each in OVERLAYS if each in overlays):
        fer = panels["fer"]
        extra += _draw_limits(fer, curves, axis) if overlay == "normal" else _draw_counted(fer, curves, overlay)
    entries = [(handles[number], name) for number, (name, _) in enumerate(curves)]
    first = next(iter(panels.values()))
    own = list(zip(*first.get_legend_handles_labels(), strict=True))  # what a caller has drawn there before
    place_legend(first, own + entries + extra, may_widen=may_widen)


def _draw_rates(axes: Axes, rates: dict[float, float], style: dict[str, Any]) -> Any:
    seen = sorted(pair for pair in rates.items() if pair[1] > 0)
    return axes.plot(*np.reshape(seen, (-1, 2)).T, **style)[0]


def _draw_counted(axes: Axes, curves: Named, overlay: str) -> list[Entry]:
    title, style = _COUNTED[overlay]
    entries = []
    for number, (name, curve) in enumerate(curves):
        if any(curve.rates.get(overlay, {}).values()):
            thin = {"color": style_of(number)["color"], "linewidth": 1, "markersize": 6}
            entries.append((_draw_rates(axes, curve.rates[overlay], style | thin), f"{name}, {title}"))
        elif curve.has(overlay):
            warnings.warn(f"{name}, {title}: no such frame was counted, so there is no line", DlsclWarning, 2)
    return entries


def _draw_limits(axes: Axes, curves: Named, axis: Axis) -> list[Entry]:
    """One for each size of code, over the error rates that the panel shows, so that the gap can be read off."""
    (left, right), (low, high) = axes.get_xlim(), axes.get_ylim()
    axes.set_ylim(low, high)
    grid = np.arange(-12, 16, 0.02) if axis == EBN0 else np.geomspace(1e-6, axis.highest, 4000, endpoint=False)
    entries = []
    for number, size in enumerate(dict.fromkeys(curve.size for _, curve in curves if curve.size)):
        fer = normal_approximation(*size, grid, axis)
        # Near an FER of 1 the line is flat, and would stretch the axis far beyond the data.
        wanted = (low <= fer) & (fer <= high) & ((fer <= _FLAT_ABOVE) | ((left <= grid) & (grid <= right)))
        shown = np.convolve(wanted, np.ones(3), "same") > 0  # with a point more at each end, it reaches the frame
        color = _LIMIT_GRAYS[number % len(_LIMIT_GRAYS)]
        (line,) = axes.plot(grid[shown], fer[shown], color=color, linewidth=2.5, zorder=1.9)
        entries.append((line, f"Normal approximation, {size}, {_CHANNELS[axis]}"))
    return entries
