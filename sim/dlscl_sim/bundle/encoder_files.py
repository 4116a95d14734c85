"""The files of an encoder's bundle that are filled in from templates, and its golden vectors."""

from typing import Any

import numpy as np

from dlscl.design.description import Design
from dlscl_rtl.encoder.architecture import Encoder
from dlscl_rtl.encoder.nr.jobs import SLOTS
from dlscl_rtl.summary import summarise
from dlscl_sim.benches.encoder import codeword_results, draw_payloads, payload_frames
from dlscl_sim.bundle.golden_codes import Traffic, golden_traffic
from dlscl_sim.bundle.hardware_files import GOLDEN_FRAMES, hardware_context, hardware_texts


def render_encoder_files(design: Design, tables: dict[str, Any]) -> dict[str, bytes]:
    encoder = Encoder(design)
    golden = golden_traffic(design, _traffic, has_registers=encoder.ports.has_registers)
    context = hardware_context(encoder.design, "encoder", encoder, golden, tables)
    context |= {
        "code": summarise(Design(code=design.code))["code"],  # the decoder need not be one that can be built
        "cycles": {"worst": encoder.timing.worst + encoder.timing.frame_interval},
        "encoder_slots": SLOTS,
    }
    return {path: text.encode() for path, text in hardware_texts(context, {"encoder.md": "{}.md"}).items()}


def _traffic(design: Design, entry: int) -> Traffic:
    payloads = draw_payloads(design, GOLDEN_FRAMES, np.random.default_rng(0))
    return payload_frames(design, payloads, entry), codeword_results(design, payloads)
