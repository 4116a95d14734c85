"""The cycles of the 5G encoder."""

from typing import cast

import numpy as np

from dlscl.codes.nr.interleavers import channel_pattern
from dlscl.codes.nr.scheme import NrScheme
from dlscl.design.description import Design
from dlscl_rtl.encoder.bit_ram import BitRam
from dlscl_rtl.encoder.nr.column_walker import ColumnWalker
from dlscl_rtl.encoder.nr.crc_attacher import CRC_BYTES
from dlscl_rtl.encoder.nr.input_interleaver import DISTANCES
from dlscl_rtl.encoder.nr.jobs import GROUPS, SLOTS, WORDS
from dlscl_rtl.encoder.nr.selector import READ_DELAY, selector_lanes
from dlscl_rtl.encoder.ports import BYTE, EncoderPorts
from dlscl_rtl.encoder.stage import HANDOVER
from dlscl_rtl.encoder.timing import EncoderTiming
from dlscl_rtl.nr.sizer import Sizer


def nr_timing(design: Design, ports: EncoderPorts) -> EncoderTiming:
    sizes, lanes = cast(NrScheme, design.scheme).sizes, selector_lanes(ports)
    receiving = -(-sizes.payload_bits // ports.payload_per_beat) * (ports.payload_per_beat // BYTE) + 3
    searching = Sizer.DELAY + SLOTS + 7
    attaching = -(-sizes.message_bits // BYTE) + 2 * CRC_BYTES + BitRam.DELAY + HANDOVER + 1
    steps = -(-sizes.information_bits // BYTE) if sizes.uplink else len(DISTANCES)
    interleaving = steps + BitRam.DELAY + 5 + HANDOVER
    placing = GROUPS + BitRam.DELAY + 5 + HANDOVER

    # A new column begins wherever the order of sending steps back.
    order = channel_pattern(sizes.block_coded_bits) if sizes.has_channel_interleaver else [0] * sizes.block_coded_bits
    heights = np.diff([0, *np.flatnonzero(np.diff(order) < 0) + 1, len(order)])
    selecting = int((-(-heights // lanes)).sum()) + ColumnWalker.DELAY + lanes + READ_DELAY + 2

    framing = receiving + sizes.segments * attaching + 1
    interval = max(framing, sizes.segments * max(interleaving, placing, selecting))
    first_beat = ColumnWalker.DELAY + lanes + READ_DELAY + 2 * -(-ports.coded_per_beat // lanes) + 10
    latency = searching + attaching + interleaving + placing + WORDS + 5 + HANDOVER + first_beat
    return EncoderTiming(latency, latency + 2 * sizes.length + len(DISTANCES), interval)
