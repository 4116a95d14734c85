"""What a design is and what it costs, without simulating it."""

from collections import Counter
from dataclasses import asdict
from typing import Any

from dlscl.arguments import checked
from dlscl.decoding.nodes import partition
from dlscl.design.description import Design
from dlscl.design.loading import DesignLike, as_design
from dlscl.design.operations import ranking_operations
from dlscl.errors import DlsclError
from dlscl_rtl.architecture import architecture_of
from dlscl_rtl.area.estimate import estimate_area
from dlscl_rtl.effective import effective_tables
from dlscl_rtl.host import control_word
from dlscl_rtl.nr.cycles import setup_cycles


@checked
def describe(design: DesignLike) -> dict[str, Any]:
    """What `dlscl info --json` prints: the design, its code and nodes, its cycles, and an `estimate` of its area.

    `effective` holds only the keys that take effect. With no RTL, `cycles` and `estimate` are None; `no_rtl` says why.
    """
    design = as_design(design)
    summary = summarise(design) | {"effective": effective_tables(design)}
    return summary | {"estimate": estimate_area(design)._asdict() if summary["cycles"] else None}


def summarise(design: Design) -> dict[str, Any]:
    """The part of that which needs no hardware to be built."""
    code, scheme = design.polar, design.scheme
    nodes = Counter(node.kind.name.lower() for node in partition(code, design.node_limits).values())
    summary: dict[str, Any] = {
        "name": design.name,
        "design": design.to_dict(),
        "code": {
            "length": code.length,
            "payload_bits": scheme.payload_bits,
            "coded_bits": scheme.coded_bits,
            "crc_bits": code.check_bits,
            "segments": scheme.segments,
            "rate": design.rate,
            "information_positions": code.information.tolist(),
        },
        "nodes": dict(sorted(nodes.items())),
        "metric": asdict(ranking_operations(design)),
        "cycles": None,
    }
    try:
        architecture = architecture_of(design)
    except DlsclError as reason:
        return summary | {"no_rtl": str(reason)}
    timing = architecture.timing
    summary["cycles"] = {
        name: getattr(timing, name) for name in ("first_attempt", "frame_interval", "ranking", "worst")
    }
    if architecture.pipeline:
        summary["cycles"]["retry"] = architecture.pipeline.lap
    if design.code.nr:
        summary["cycles"]["code_setup"] = setup_cycles(design)
    if architecture.ports.control_bits:
        summary["control_word"] = f"0x{control_word(design):0{architecture.ports.control_bits // 4}x}"
    return summary
