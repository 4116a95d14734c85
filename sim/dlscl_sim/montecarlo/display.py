"""The live table and progress bar of a simulation."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Self

from rich import box
from rich.console import Console, Group
from rich.live import Live
from rich.progress import Progress
from rich.table import Table

from dlscl.channel import AXES, EBN0
from dlscl_sim.montecarlo.points import AnyPoint, FalsePassPoint, Point, events, interval


def points_table(points: Sequence[AnyPoint], width: int) -> Group:
    """Columns that do not fit in `width` go on in a second table, so that no number is broken."""
    rows = [_cells(point) for point in points]
    titles = list(rows[0]) if rows else []
    if not any(isinstance(point, Point) and point.ml_errors for point in points):
        titles = [title for title in titles if title != "ML bound"]
    ends = accumulate(1 + max(len(title), *(len(row[title]) for row in rows)) for title in titles)
    fitting = max(sum(end <= width + 1 for end in ends), 2)
    parts = [titles[:fitting], titles[:1] + titles[fitting:]] if titles[fitting:] else [titles]
    return Group(*(_table(part, rows) for part in parts))


def _table(titles: list[str], rows: list[dict[str, str]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=0)
    for title in titles:
        table.add_column(title, justify="right", overflow="fold")
    for row in rows:
        table.add_row(*(row[title] for title in titles))
    return table


def _cells(point: AnyPoint) -> dict[str, str]:
    span = "{:.1e}..{:.1e}".format(*interval(events(point), point.frames))
    if isinstance(point, FalsePassPoint):
        counts = {"false passes": f"{point.false_passes:,}"}
        rates = {"rate": f"{point.rate:.2e}", "95% interval": span, f"8/2^{point.crc_bits}": f"{point.bound:.2e}"}
    else:
        counts = {"errors": f"{point.frame_errors:,}", "undetected": f"{point.undetected:,}"}
        rates = {"FER": f"{point.fer:.2e}", "95% interval": span, "BER": f"{point.ber:.2e}"}
    first = {EBN0.name if point.axis == EBN0.key else "p": f"{point.ebn0_db:g}", "frames": f"{point.frames:,}"}
    cells = first | counts | rates | {"attempts": f"{point.mean_attempts:.4f}"}
    if isinstance(point, Point):
        cells["f+g"] = "-" if point.mean_operations is None else f"{point.mean_operations:,.0f}"
        cells["ML bound"] = "-" if point.ml_bound is None else f"{point.ml_bound:.2e}"
    return cells


class LiveTable:
    """Draws on standard error. Where that is not a terminal, it prints a line as each point ends."""

    def __init__(self, errors: int, max_frames: int) -> None:
        self._errors, self._max_frames, self._points = errors, max_frames, dict[float, AnyPoint]()
        self._console = Console(stderr=True)
        self._bar = Progress(console=self._console)
        self._task = self._bar.add_task("starting", total=1)
        self._live = Live(console=self._console, transient=True, redirect_stdout=False, get_renderable=self._draw)

    def __enter__(self) -> Self:
        if self._console.is_terminal:
            self._live.start(refresh=True)
        return self

    def __exit__(self, *_error: object) -> None:
        self._live.stop()

    def update(self, point: AnyPoint) -> None:
        place = AXES[point.axis].at(point.ebn0_db)
        if point.ebn0_db not in self._points:
            self._bar.reset(self._task, description=place)
        self._points[point.ebn0_db] = point
        done = max(events(point) / self._errors, point.frames / self._max_frames)
        self._bar.update(self._task, completed=min(done, 1))
        if done >= 1 and not self._console.is_terminal:
            counted = "false passes" if isinstance(point, FalsePassPoint) else "errors"
            self._console.out(f"{place}: {events(point):,} {counted} in {point.frames:,} frames")

    def _draw(self) -> Group:
        return Group(points_table(list(self._points.values()), self._console.width), self._bar)
