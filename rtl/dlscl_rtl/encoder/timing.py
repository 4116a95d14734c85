"""The cycles that the encoders take. The benches hold the RTL to them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from dlscl.codes.nr.interleavers import channel_pattern
from dlscl.codes.nr.scheme import NrScheme
from dlscl.design.description import Design
from dlscl_rtl.encoder.bit_ram import BitRam
from dlscl_rtl.encoder.column_walker import ColumnWalker
from dlscl_rtl.encoder.crc_attacher import CRC_BYTES
from dlscl_rtl.encoder.input_interleaver import DISTANCES
from dlscl_rtl.encoder.jobs import BYTE, GROUPS, SLOTS, WORDS
from dlscl_rtl.encoder.message_register import MessageRegister
from dlscl_rtl.encoder.ports import EncoderPorts
from dlscl_rtl.encoder.selector import READ_DELAY, selector_lanes
from dlscl_rtl.encoder.transform_register import transform_cycles
from dlscl_rtl.nr.sizer import Sizer

HANDOVER = 4  # the cycles in which a stage takes a job, starts it and offers it


@dataclass(frozen=True)
class EncoderTiming:
    """A latency runs from a payload's last beat accepted to its codeword's first beat offered, on an idle encoder."""

    first_attempt: int  # the latency; of a 5G encoder a bound, for a code that is set up
    worst: int  # a bound on the latency, with a 5G code's setup
    frame_interval: int  # between codewords, when payloads come back to back
    ranking = 0  # an encoder has no retries, so the rest of a decoder's `Latencies` is plain

    def latency(self, flips: Sequence[int], *, passed: bool, new_code: bool = False, slowest: bool = False) -> int:
        return self.worst if new_code else self.first_attempt

    def is_exact(self, flips: Sequence[int], *, passed: bool = True) -> bool:
        return self.worst == self.first_attempt

    @classmethod
    def of(cls, design: Design, ports: EncoderPorts) -> "EncoderTiming":
        return _nr(design, ports) if design.code.nr else _fixed_code(design, ports)


def _fixed_code(design: Design, ports: EncoderPorts) -> EncoderTiming:
    transforming = transform_cycles(design.polar.length, systematic=design.code.systematic)
    receiving = -(-design.scheme.payload_bits // ports.payload_per_beat) + MessageRegister.DELAY + 1
    sending = -(-design.polar.length // ports.coded_per_beat) + transforming + 1
    latency = MessageRegister.DELAY + transforming + 2
    return EncoderTiming(latency, latency, max(receiving, sending))


def _nr(design: Design, ports: EncoderPorts) -> EncoderTiming:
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
