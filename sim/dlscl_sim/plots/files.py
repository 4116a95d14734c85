"""Drawing whatever a user gives."""

import os
import reprlib
from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dlscl.arguments import checked
from dlscl.channel import EBN0, Axis
from dlscl.errors import DlsclError
from dlscl.files.opening import FilePath, readable
from dlscl.files.overwriting import refuse_overwriting
from dlscl_sim.plots.curves import QUANTITIES, Curve
from dlscl_sim.plots.heat_map import beta_figure, draw_beta
from dlscl_sim.plots.panels import OVERLAYS, draw_panels
from dlscl_sim.plots.saving import save_figure
from dlscl_sim.plots.sources import content_of, named_sources

_LACKING = {
    "normal": "the normal approximation needs the size of a code: give it with --code N,K (code=)",
    "ml": "no curve has an ML bound: results of dlscl 0.2 and before have none, nor do those of QAM or a function",
}


@checked
def plot(
    files: Any,
    output: FilePath,
    *,
    labels: Sequence[str] = (),
    title: str | None = None,
    show: str | Sequence[str] = "fer",
    code: tuple[int, int] | None = None,
) -> None:
    """Draws curves together, or one β as a heat map, into a .png, .svg or .pdf file.

    `files` is one source, a list of them, or a dictionary of them by label. A curve is what `simulate` returns, one
    of its files, or another tool's table. A β is a file, an array, what `train` returns, or a design that has one.
    `show` names a panel for each of "fer", "ber", "attempts" and "operations", and lays "undetected", "ml" and "normal"
    over the FER. `code` is the coded and the payload bits, for the normal approximation of curves that lack them.
    """
    sources = named_sources(files)
    refuse_overwriting([output], [source for _, source in sources if isinstance(source, str | os.PathLike)])
    figure: Any = _drawn(sources, None, labels, title, show, code)[0].figure
    save_figure(figure, output)


@checked
def plot_axes(
    files: Any,
    axes: Any = None,
    *,
    labels: Sequence[str] = (),
    title: str | None = None,
    show: str | Sequence[str] = "fer",
    code: tuple[int, int] | None = None,
) -> list[Axes]:
    """Draws as `plot` does, but saves nothing and returns Matplotlib's axes, one for each panel.

    It draws into `axes` if they are given, and else into a new figure, which is the `figure` of each.
    """
    return _drawn(named_sources(files), axes, labels, title, show, code)


def _drawn(
    sources: list[tuple[str, Any]], axes: Any, labels: Any, title: str | None, show: Any, code: Any
) -> list[Axes]:
    (quantities, overlays), labels, size = _shown(show), _texts("labels", labels), _size(code)
    if not sources:
        raise DlsclError("there is no file to plot")
    if labels and len(labels) != len(sources):
        raise DlsclError(f"{len(sources)} files need as many labels, not {len(labels)}")
    names, title = list(map(readable, labels or [name for name, _ in sources])), readable(title or "")
    contents = [content_of(source) for _, source in sources]
    if isinstance(contents[0], np.ndarray) and len(contents) == 1:
        if axes is None:
            return beta_figure(contents[0], title or names[0]).axes[:1]
        draw_beta(_given(axes, 1)[0], contents[0], title or names[0])
        return _given(axes, 1)
    curves = []
    for name, content in zip(names, contents, strict=True):
        if isinstance(content, np.ndarray):
            raise DlsclError("a β is drawn alone, not with other files")
        for curve in [each for each in content if any(map(each.has, quantities))] or content:
            curves.append((f"{name} {curve.part}".strip(), curve._replace(size=curve.size or size)))
    _check_together(curves, quantities, overlays)
    axis = _common_axis(curves)
    if is_own := axes is None:
        axes = Figure((2 + 5 * len(quantities), 5), layout="constrained").subplots(1, len(quantities))
    panels = _given(axes, len(quantities))
    if title:
        (panels[0].figure.suptitle if is_own and len(panels) > 1 else panels[0].set_title)(title, parse_math=False)
    draw_panels(dict(zip(quantities, panels, strict=True)), curves, overlays, axis, may_widen=is_own)
    return panels


def _given(axes: Any, count: int) -> list[Axes]:
    panels = np.ravel(np.array(axes, object)).tolist()
    if len(panels) != count or not all(isinstance(panel, Axes) for panel in panels):
        raise DlsclError(f"axes must be {count} of Matplotlib's Axes, one for each panel, not {reprlib.repr(axes)}")
    return list(panels)


def _texts(name: str, given: str | Sequence[str]) -> list[str]:
    if not isinstance(given, Iterable | None):
        raise DlsclError(f"{name} must be a list of texts, not {given!r}")
    return [given] if isinstance(given, str) and given else [str(each) for each in (() if given is None else given)]


def _shown(show: str | Sequence[str]) -> tuple[list[str], list[str]]:
    """The panels, and what is laid over that of the FER."""
    wanted = [word.strip().lower() for text in _texts("show", show) for word in text.split(",")]
    if not wanted or set(wanted) - {*QUANTITIES, *OVERLAYS}:
        raise DlsclError(f"a plot shows one or more of {', '.join([*QUANTITIES, *OVERLAYS])}, not {show!r}")
    panels = dict.fromkeys("fer" if word in OVERLAYS else word for word in wanted)
    return list(panels), [word for word in OVERLAYS if word in wanted]


def _size(code: Any) -> tuple[int, int] | None:
    if code is None:
        return None
    is_pair = isinstance(code, Sequence) and len(code) == 2 and all(isinstance(each, Integral) for each in code)
    if not is_pair or not 1 <= code[1] <= code[0] <= 2**32:
        raise DlsclError(f"the code must be its coded bits and its payload bits, such as 128,64, not {code!r}")
    return int(code[0]), int(code[1])


def _common_axis(curves: list[tuple[str, Curve]]) -> Axis:
    by_axis = {curve.axis: name for name, curve in curves if curve.axis}
    if len(by_axis) > 1:
        kinds = " and ".join(f"{name} over {axis.name}" for axis, name in by_axis.items())
        raise DlsclError(f"the curves have different axes, {kinds}: draw them apart")
    return next(iter(by_axis), EBN0)


def _check_together(curves: list[tuple[str, Curve]], quantities: list[str], overlays: list[str]) -> None:
    by_kind = {curve.has_false_passes: name for name, curve in curves}
    if len(by_kind) > 1:
        raise DlsclError(f"{by_kind[True]} holds false passes and {by_kind[False]} error rates: draw them apart")
    if True in by_kind and overlays:
        raise DlsclError(f"{by_kind[True]} holds false passes, and {overlays[0]} belongs with error rates")
    for name, curve in curves:
        if not any(curve.has(quantity) for quantity in quantities):
            held = " and ".join(filter(curve.has, QUANTITIES)) or "nothing"
            raise DlsclError(
                f"{name} has no {' or '.join(quantities)} to draw, only {held}: choose with --show (show=)"
            )
    for wanted in quantities + overlays:
        if not any(curve.size if wanted == "normal" else curve.has(wanted) for _, curve in curves):
            raise DlsclError(_LACKING.get(wanted, f"no curve has {wanted} to draw"))
