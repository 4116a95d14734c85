"""Error rates and false alarms by Monte-Carlo simulation."""

from dlscl_sim.montecarlo.points import FalsePassPoint, Point
from dlscl_sim.montecarlo.runner import simulate
from dlscl_sim.montecarlo.widths import sweep_widths

__all__ = ["FalsePassPoint", "Point", "simulate", "sweep_widths"]
