"""The Eb/N0 that each preset needs, and what fast nodes and narrow words cost: docs/error-rates.md."""

import json
import sys

from dlscl.design.description import Design
from dlscl.design.loading import load_design, preset_names
from dlscl.files.atomic import write_atomically
from dlscl_sim.montecarlo import sweep_widths
from dlscl_sim.montecarlo.widths import WIDTHS
from scripts.studies.measuring import PLAIN, needed, on_frames
from scripts.studies.publishing import FIGURES, publish

FER, ERRORS = 1e-3, 1000
CODE_HEADING = "Code: coded, payload + CRC bits"


def code_label(design: Design) -> str:
    """Coded bits, then payload and CRC bits."""
    return f"({design.scheme.coded_bits}, {design.scheme.payload_bits} + {design.polar.check_bits})"


def required() -> None:
    designs = {name: load_design(name) for name in preset_names()}
    designs |= {f"scl-l{size}": load_design(f"paper-l{size}", PLAIN) for size in (1, 2, 4, 8)}
    results, rows = {}, []
    for name, design in designs.items():
        ebn0_db = round(needed(design, FER, ERRORS), 3)
        attempts = round(on_frames(design, ebn0_db, 200_000).mean_attempts, 4)
        results[name] = {"ebn0_db": ebn0_db, "mean_attempts": attempts}
        code = code_label(design)
        rows.append(
            [f"`{name}`" if name == design.name else f"`{design.name}`, no retries", code, f"{ebn0_db:.2f}", attempts]
        )
    document = {"version": 1, "fer": FER, "designs": results}
    write_atomically(FIGURES / "required_ebn0.json", json.dumps(document, indent=2) + "\n")
    publish(
        "error-rates.md",
        "required",
        ["Design", CODE_HEADING, "Eb/N0 (dB)", "Mean attempts there"],
        rows,
    )


def fast_nodes() -> None:
    rows = []
    for name in ("fast-l8", "fast-1024-l8", "fast-1024-l1"):
        losses = [
            needed(load_design(name, keys), FER, ERRORS)
            - needed(load_design(name, keys | {"decoder.nodes": "leaf"}), FER, ERRORS)
            for keys in (PLAIN, {})
        ]
        rows.append([f"`{name}`", *(f"{loss:+.3f}" for loss in losses)])
    publish("error-rates.md", "fast", ["Preset", "No retries (dB)", "8 retries (dB)"], rows)


def widths() -> None:
    design = load_design("paper-l8")
    rows = sweep_widths(design)[1:]
    cells = [[*(row[name] for name in WIDTHS), f"{row['loss_db']:.3f}"] for row in rows]
    publish("error-rates.md", "widths", [*(f"`{name}`" for name in WIDTHS), "Loss (dB)"], cells)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (required, fast_nodes, widths)}
    for name in sys.argv[1:] or parts:
        parts[name]()
