"""A legend that covers no data."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.path import Path
from matplotlib.transforms import Bbox

_CORNERS = ("lower left", "upper right", "lower right", "upper left")
_CLEARANCE_POINTS = 4  # more than half a marker
_ROWS = 24  # as many as fit beside a panel


def place_legend(axes: Axes, entries: Sequence[tuple[Any, str]], *, may_widen: bool) -> None:
    """In the first corner that is free, or else beside the panel. The figure `may_widen` to make room for it there."""
    figure: Any = axes.figure
    figure.draw_without_rendering()  # which settles the layout
    traces = _traces(axes)
    for corner in _CORNERS:
        box = _legend(axes, entries, loc=corner).get_window_extent()
        is_inside = all(axes.bbox.contains(*point) for point in box.corners())
        if is_inside and not _touches(box.padded(_CLEARANCE_POINTS * figure.dpi / 72), traces):
            return
    legend = _legend(axes, entries, loc="upper left", bbox_to_anchor=(1, 1), ncols=-(-len(entries) // _ROWS))
    if may_widen:
        figure.set_figwidth(figure.get_figwidth() + legend.get_window_extent().width / figure.dpi)


def _legend(axes: Axes, entries: Sequence[tuple[Any, str]], **place: Any) -> Legend:
    handles, labels = zip(*entries, strict=True)
    legend = axes.legend(handles, labels, fontsize="small", handlelength=3, **place)
    for text in legend.get_texts():
        text.set_parse_math(False)
    return legend


def _traces(axes: Axes) -> list[np.ndarray]:
    """The lines, error bars and notes of a panel, as points `[n, 2]` on the canvas."""
    traces = [line.get_transform().transform(line.get_xydata()) for line in axes.lines]
    traces += [bars.get_transform().transform(path.vertices) for bars in axes.collections for path in bars.get_paths()]
    return traces + [text.get_window_extent().corners() for text in axes.texts]


def _touches(box: Bbox, traces: list[np.ndarray]) -> bool:
    return any(
        box.count_contains(trace) or (len(trace) > 1 and Path(trace).intersects_bbox(box, filled=False))
        for trace in traces
    )
