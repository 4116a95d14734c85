"""Benches, error rates, synthesis and plots. The names in `__all__` are public; docs/api.md describes them."""

from typing import TYPE_CHECKING

from dlscl.exports import lazy_exports

if TYPE_CHECKING:
    from dlscl_sim.benches.blocks import verify_block
    from dlscl_sim.benches.encoder import verify_encoder
    from dlscl_sim.benches.verification import decode_rtl, verify
    from dlscl_sim.bundle.folder import generate
    from dlscl_sim.exploring.search import explore
    from dlscl_sim.montecarlo import simulate, sweep_widths
    from dlscl_sim.plots import plot, plot_axes
    from dlscl_sim.synthesis.flow import synthesise

__all__ = [
    "decode_rtl",
    "explore",
    "generate",
    "plot",
    "plot_axes",
    "simulate",
    "sweep_widths",
    "synthesise",
    "verify",
    "verify_block",
    "verify_encoder",
]
__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "benches.blocks": ["verify_block"],
        "benches.encoder": ["verify_encoder"],
        "benches.verification": ["decode_rtl", "verify"],
        "bundle.folder": ["generate"],
        "exploring.search": ["explore"],
        "montecarlo": ["simulate", "sweep_widths"],
        "plots": ["plot", "plot_axes"],
        "synthesis.flow": ["synthesise"],
    },
)
