"""The live table and progress bar of a simulation."""

from collections.abc import Iterable
from typing import Self

from rich import box
from rich.console import Console, Group
from rich.live import Live
from rich.progress import Progress
from rich.table import Table

from dlscl_sim.montecarlo.points import AnyPoint, FalsePassPoint, events, interval


def points_table(points: Iterable[AnyPoint]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=0)
    rows = [_cells(point) for point in points]
    for title in rows[0] if rows else ():
        table.add_column(title, justify="right", overflow="fold")
    for row in rows:
        table.add_row(*row.values())
    return table


def _cells(point: AnyPoint) -> dict[str, str]:
    span = "{:.1e}..{:.1e}".format(*interval(events(point), point.frames))
    if isinstance(point, FalsePassPoint):
        counts = {"false passes": f"{point.false_passes:,}"}
        rates = {"rate": f"{point.rate:.2e}", "95% interval": span, f"8/2^{point.crc_bits}": f"{point.bound:.2e}"}
    else:
        counts = {"errors": f"{point.frame_errors:,}", "undetected": f"{point.undetected:,}"}
        rates = {"FER": f"{point.fer:.2e}", "95% interval": span, "BER": f"{point.ber:.2e}"}
    first = {"Eb/N0": f"{point.ebn0_db:g}", "frames": f"{point.frames:,}"}
    return first | counts | rates | {"attempts": f"{point.mean_attempts:.4f}"}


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
        if point.ebn0_db not in self._points:
            self._bar.reset(self._task, description=f"{point.ebn0_db:g} dB")
        self._points[point.ebn0_db] = point
        done = max(events(point) / self._errors, point.frames / self._max_frames)
        self._bar.update(self._task, completed=min(done, 1))
        if done >= 1 and not self._console.is_terminal:
            counted = "false passes" if isinstance(point, FalsePassPoint) else "errors"
            self._console.out(f"{point.ebn0_db:g} dB: {events(point):,} {counted} in {point.frames:,} frames")

    def _draw(self) -> Group:
        return Group(points_table(list(self._points.values())), self._bar)
