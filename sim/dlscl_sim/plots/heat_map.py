"""β as a heat map."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure


def beta_figure(matrix: np.ndarray, title: str) -> Figure:
    figure = Figure((6.2, 5.2), layout="constrained")
    draw_beta(figure.subplots(), matrix, title)
    return figure


def draw_beta(axes: Axes, matrix: np.ndarray, title: str) -> None:
    """The unit diagonal is left out, as in the paper, since it would drown the rest."""
    rest = matrix - np.diag(np.diag(matrix))
    reach = abs(rest).max() or 1.0
    image = axes.imshow(rest, cmap="RdBu_r", vmin=-reach, vmax=reach, interpolation="nearest")
    axes.figure.colorbar(image, label="β − I")
    axes.set(xlabel="Information bit that is ranked", ylabel="Information bit whose |L| is weighed")
    axes.set_title(title, parse_math=False)
