"""Drawing results."""

from dlscl_sim.plots.files import plot, plot_axes

__all__ = ["plot", "plot_axes"]
