"""The files of an encoder's bundle that are filled in from templates, and its golden vectors."""

from typing import Any

import numpy as np

from dlscl.design.description import Design
from dlscl_rtl.encoder.architecture import Encoder
from dlscl_rtl.encoder.nr.jobs import SLOTS
from dlscl_rtl.host import control_word
from dlscl_rtl.summary import summarise
from dlscl_sim.benches.encoder import codeword_results, draw_payloads, payload_frames
from dlscl_sim.bundle.hardware_files import GOLDEN_FRAMES, beat_vectors, hardware_context, hardware_texts


def render_encoder_files(design: Design, tables: dict[str, Any]) -> dict[str, bytes]:
    encoder, payloads = Encoder(design), draw_payloads(design, GOLDEN_FRAMES, np.random.default_rng(0))
    context = hardware_context(encoder.design, "encoder", encoder, encoder.ports.members(), tables)
    context |= {
        "code": summarise(Design(code=design.code))["code"],  # the decoder need not be one that can be built
        "cycles": {"worst": encoder.timing.worst + encoder.timing.frame_interval},
        "control_word": f"{control_word(design):#018x}" if design.code.nr else None,
        "encoder_slots": SLOTS,
        "writes": [],
        "vectors": beat_vectors(encoder.ports, payload_frames(design, payloads), codeword_results(design, payloads)),
    }
    return {path: text.encode() for path, text in hardware_texts(context, {"encoder.md": "{}.md"}).items()}
