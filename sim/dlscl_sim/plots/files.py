"""Drawing whatever the given files hold."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from dlscl.decoding.beta import Beta
from dlscl.errors import DlsclError
from dlscl.files.learned import BETA_FORMAT, COSTS_FORMAT, read_json, read_learned
from dlscl.files.matrices import read_matrix
from dlscl.files.opening import FilePath
from dlscl.files.overwriting import refuse_overwriting
from dlscl_sim.montecarlo.csv_files import is_result_csv, read_csv_points
from dlscl_sim.montecarlo.points import AnyPoint, FalsePassPoint, Point
from dlscl_sim.montecarlo.records import read_record
from dlscl_sim.plots.curves import draw_curve, fer_axes, mark_false_passes
from dlscl_sim.plots.heat_map import beta_figure
from dlscl_sim.plots.saving import save_figure


def plot(
    files: FilePath | Sequence[FilePath], output: FilePath, *, labels: Sequence[str] = (), title: str | None = None
) -> None:
    """Draws result files of `simulate` together, or one β as a heat map, into a .png, .svg or .pdf file."""
    paths = [files] if isinstance(files, str | os.PathLike) else list(files)
    if not paths:
        raise DlsclError("there is no file to plot")
    if labels and len(labels) != len(paths):
        raise DlsclError(f"{len(paths)} files need as many labels, not {len(labels)}")
    refuse_overwriting([output], paths)
    contents = [_read(path) for path in paths]
    runs = [content for content in contents if isinstance(content, list)]
    if isinstance(contents[0], np.ndarray) and len(paths) == 1:
        figure = beta_figure(contents[0], title or (labels[0] if labels else Path(paths[0]).name))
    elif len(runs) < len(paths):
        raise DlsclError("a β is drawn alone, not with other files")
    else:
        path_by_kind = {type(points[0]): path for path, points in zip(paths, runs, strict=True)}
        if len(path_by_kind) > 1:
            raise DlsclError(
                f"{path_by_kind[FalsePassPoint]} holds false passes and {path_by_kind[Point]} error rates: "
                "draw them apart"
            )
        figure = _curves_figure(runs, labels or [Path(path).stem for path in paths], title or "")
    save_figure(figure, output)


def _curves_figure(runs: list[list[AnyPoint]], labels: Sequence[str], title: str) -> Figure:
    figure, axes = fer_axes()
    curves = [draw_curve(axes, points, marker=".") for points in runs]
    if false_passes := [point for points in runs for point in points if isinstance(point, FalsePassPoint)]:
        mark_false_passes(axes, false_passes)
    for text in axes.legend(curves, labels).get_texts():
        text.set_parse_math(False)
    axes.set_title(title, parse_math=False)
    return figure


def _read(path: FilePath) -> list[AnyPoint] | np.ndarray:
    document = read_json(path)
    if document is None:
        return _measured(path, read_csv_points(path)) if is_result_csv(path) else read_matrix(path)
    if document.get("format") not in (BETA_FORMAT, COSTS_FORMAT):
        return _measured(path, read_record(path).points)
    learned = read_learned(path)
    if learned is None or not isinstance(learned.table, Beta):
        raise DlsclError(f"{path} holds the costs of inversions; only results and a β can be drawn")
    return learned.table.matrix


def _measured(path: FilePath, points: list[AnyPoint]) -> list[AnyPoint]:
    if not any(point.frames for point in points):
        raise DlsclError(f"{path} holds no frames yet")
    return points
