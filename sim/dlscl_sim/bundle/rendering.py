"""The files of a decoder's bundle that are filled in from templates, and its golden vectors."""

from typing import Any

import numpy as np

from dlscl.design.description import Design
from dlscl.reference import decode_reference
from dlscl_rtl.architecture import architecture_of
from dlscl_rtl.nr import table_map
from dlscl_rtl.nr.loadable import loadable_of
from dlscl_rtl.sizing import strategy_of
from dlscl_rtl.summary import summarise
from dlscl_sim.benches import stimuli
from dlscl_sim.benches.transactions import frames_of, results_of
from dlscl_sim.bundle.golden_codes import Traffic, golden_traffic
from dlscl_sim.bundle.hardware_files import GOLDEN_FRAMES, hardware_context, hardware_texts
from dlscl_sim.c_model.files import design_files, shared_files
from dlscl_sim.templating import render

TEMPLATES = {
    "datasheet.md": "{}.md",
    "dpi_tb.sv": "tb/{}_dpi_tb.sv",
    "dpi_tb.f": "tb/{}_dpi_tb.f",
    "dpi.c": "model/dpi/{}_dpi.c",
    "model_pkg.sv": "model/dpi/{}_model_pkg.sv",
    "scoreboard.sv": "model/dpi/{}_scoreboard.sv",
}


def render_files(design: Design, tables: dict[str, Any]) -> dict[str, bytes]:
    name, architecture, nr = design.hardware.name, architecture_of(design), design.code.nr is not None
    ports = architecture.ports
    hard_ebn0 = stimuli.hard_ebn0(design)
    llrs, llr_file = _golden_frames(design, hard_ebn0), f"tb/{name}_llrs.i{ports.lane_bits}"
    model = {f"model/{path}": text for path, text in (shared_files() | design_files(design)).items()}

    def traffic(code: Design, entry: int) -> Traffic:
        frames = llrs if code is design else _golden_frames(code, stimuli.hard_ebn0(code))
        return frames_of(code, frames, entry), results_of(decode_reference(code, frames))

    golden = golden_traffic(design, traffic, has_registers=ports.has_registers)
    context = summarise(design) | hardware_context(design, "decoder", architecture, golden, tables)
    context |= {
        "table_map": table_map,
        "has_tables": nr and loadable_of(design, strategy_of(design)) is not None,
        "slowest_with_no_retry": architecture.timing.latency([], passed=True, slowest=True),
        "hard_ebn0": hard_ebn0,
        "golden_llrs": llr_file,
        "model_sources": [path for path in model if path.endswith(".c") and path != f"model/{name}_main.c"],
    }
    texts = hardware_texts(context, TEMPLATES)
    texts[f"tb/{name}_dpi_tb.cpp"] = render(str(__package__), "testbench.cpp", context | {"bench": f"{name}_dpi_tb"})
    lane_values = llrs.astype(f"<i{ports.lane_bits // 8}").tobytes()
    return {path: text.encode() for path, text in (texts | model).items()} | {llr_file: lane_values}


def _golden_frames(design: Design, ebn0_db: float) -> np.ndarray:
    rng = np.random.default_rng(0)
    return stimuli.with_edge_cases(design, stimuli.noisy_frames(design, GOLDEN_FRAMES, ebn0_db, rng), rng, spacing=5)
