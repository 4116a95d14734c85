"""The cycles of the encoder for loaded codes. They do not depend on the code of the frame before."""

import numpy as np

from dlscl.design.description import Design
from dlscl_rtl.codes.code_image import SHORTEST_STORED
from dlscl_rtl.encoder.loaded.framer import LoadedFramer
from dlscl_rtl.encoder.loaded.selector import TO_FIRST_STEP
from dlscl_rtl.encoder.loaded.transformer import LoadedTransformer
from dlscl_rtl.encoder.ports import BYTE, EncoderPorts
from dlscl_rtl.encoder.stage import HANDOVER
from dlscl_rtl.encoder.timing import EncoderTiming

STEP_TO_BEAT = 8  # three cycles in the selector, one in its queue, and four in the packer


def loaded_timing(design: Design, ports: EncoderPorts) -> EncoderTiming:
    scheme, rows = design.scheme, max(design.polar.length, SHORTEST_STORED) // BYTE
    # The step of the lap walker that sends each bit: a position's n-th copy is sent in the n-th lap.
    laps = np.arange(scheme.coded_bits) // len(np.unique(scheme.sources))
    steps = laps * rows + scheme.sources // BYTE

    framing = -(-scheme.payload_bits // ports.payload_per_beat) * (ports.payload_per_beat // BYTE) + LoadedFramer.DELAY
    transforming = rows + LoadedTransformer.DELAY + HANDOVER
    selecting = int(steps[-1]) + TO_FIRST_STEP + 3
    to_first_beat = int(steps[: ports.coded_per_beat][-1]) + TO_FIRST_STEP + STEP_TO_BEAT
    latency = LoadedFramer.DELAY + transforming + to_first_beat
    return EncoderTiming(latency, latency, max(framing, transforming, selecting))
