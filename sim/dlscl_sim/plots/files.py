"""Drawing whatever a user gives."""

import os
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from dlscl.arguments import checked
from dlscl.errors import DlsclError
from dlscl.files.opening import FilePath, readable
from dlscl.files.overwriting import refuse_overwriting
from dlscl_sim.plots.curves import QUANTITIES, Curve, curves_figure
from dlscl_sim.plots.heat_map import beta_figure
from dlscl_sim.plots.saving import save_figure
from dlscl_sim.plots.sources import content_of, named_sources


@checked
def plot(
    files: Any,
    output: FilePath,
    *,
    labels: Sequence[str] = (),
    title: str | None = None,
    show: str | Sequence[str] = "fer",
) -> None:
    """Draws curves together, or one β as a heat map, into a .png, .svg or .pdf file.

    `files` is one source, a list of them, or a dictionary of them by label. A curve is what `simulate` returns, one
    of its files, or another tool's table. A β is a file, an array, what `train` returns, or a design that has one.
    `show` names a panel for each of "fer", "ber" and "attempts".
    """
    sources, quantities, labels = named_sources(files), _quantities(show), _texts("labels", labels)
    if not sources:
        raise DlsclError("there is no file to plot")
    if labels and len(labels) != len(sources):
        raise DlsclError(f"{len(sources)} files need as many labels, not {len(labels)}")
    refuse_overwriting([output], [source for _, source in sources if isinstance(source, str | os.PathLike)])
    names, title = list(map(readable, labels or [name for name, _ in sources])), readable(title or "")
    contents = [content_of(source) for _, source in sources]
    curves = [
        (f"{name} {curve.part}".strip(), curve)
        for name, content in zip(names, contents, strict=True)
        if isinstance(content, list)
        for curve in [each for each in content if any(map(each.has, quantities))] or content
    ]
    if isinstance(contents[0], np.ndarray) and len(contents) == 1:
        figure = beta_figure(contents[0], title or names[0])
    elif any(isinstance(content, np.ndarray) for content in contents):
        raise DlsclError("a β is drawn alone, not with other files")
    else:
        _check_together(curves, quantities)
        figure = curves_figure(curves, quantities, title)
    save_figure(figure, output)


def _texts(name: str, given: str | Sequence[str]) -> list[str]:
    if not isinstance(given, Iterable | None):
        raise DlsclError(f"{name} must be a list of texts, not {given!r}")
    return [given] if isinstance(given, str) and given else [str(each) for each in (() if given is None else given)]


def _quantities(show: str | Sequence[str]) -> list[str]:
    wanted = [word.strip().lower() for text in _texts("show", show) for word in text.split(",")]
    if not wanted or set(wanted) - QUANTITIES.keys():
        raise DlsclError(f"a plot shows one or more of {', '.join(QUANTITIES)}, not {show!r}")
    return list(dict.fromkeys(wanted))


def _check_together(curves: list[tuple[str, Curve]], quantities: list[str]) -> None:
    by_kind = {curve.has_false_passes: name for name, curve in curves}
    if len(by_kind) > 1:
        raise DlsclError(f"{by_kind[True]} holds false passes and {by_kind[False]} error rates: draw them apart")
    for name, curve in curves:
        if not any(curve.has(quantity) for quantity in quantities):
            held = " and ".join(filter(curve.has, QUANTITIES)) or "nothing"
            raise DlsclError(
                f"{name} has no {' or '.join(quantities)} to draw, only {held}: choose with --show (show=)"
            )
    for quantity in quantities:
        if not any(curve.has(quantity) for _, curve in curves):
            raise DlsclError(f"no curve has {quantity} to draw")
