"""What the datasheet and the header say about the code: enough to encode a frame with nothing else."""

from dataclasses import dataclass

import numpy as np

from dlscl.codes.crc import Crc
from dlscl.codes.nr.interleavers import input_pattern
from dlscl.codes.nr.scheme import DCI_PRESET_ONES, NrScheme
from dlscl.design.description import Design


@dataclass(frozen=True, kw_only=True)
class Definition:
    """A block is a message and its CRC. Its bit i goes to u[`positions[i]`], and its sent bit k is x[`sent[k]`]."""

    crc: Crc
    positions: list[int]
    parity: list[int]
    example_payload: str
    example_frame: str
    sent: list[int] | None = None  # None: x is sent as it is
    unsent: str | None = None  # of a plain code: "shorten" or "puncture", if there are such positions
    crc_init: int = 0
    delays: list[int] | None = None  # of a precoder's taps, after the undelayed one
    leading_zeros: int = 0  # of the frame, which its blocks then share evenly
    trailing_zeros: int = 0
    leading_ones: int = 0  # which only the CRC sees
    crc_mask: int = 0

    @property
    def message_bits(self) -> int:
        return len(self.positions) - self.crc.bits

    def frozen_flags(self, length: int) -> list[int]:
        return np.isin(np.arange(length), self.positions, invert=True).astype(int).tolist()

    @property
    def polynomial(self) -> str:
        powers = [power for power in range(self.crc.bits, -1, -1) if self.crc.polynomial >> power & 1]
        return " + ".join({0: "1", 1: "D"}.get(power, f"D^{power}") for power in powers)


def definition_of(design: Design) -> Definition:
    scheme, code, matching = design.scheme, design.polar, design.scheme.rate_matching
    payload = np.random.default_rng(0).integers(0, 2, (1, scheme.payload_bits), np.uint8)
    example_payload, example_frame = ("".join(map(str, bits[0])) for bits in (payload, scheme.encode(payload)))
    if not isinstance(scheme, NrScheme):
        return Definition(
            crc=Crc.parse(str(design.code.crc)),
            positions=code.information.tolist(),
            parity=[],
            sent=None if matching.is_identity else matching.sources.tolist(),
            unsent="shorten" if len(matching.shortened) else "puncture" if len(matching.unsent) else None,
            crc_init=design.code.crc_init,
            delays=[delay for delay, tap in enumerate(design.code.precoder or "") if delay and tap == "1"],
            example_payload=example_payload,
            example_frame=example_frame,
        )
    sizes = scheme.sizes
    order = np.argsort(input_pattern(sizes.information_bits)) if sizes.has_input_interleaver else slice(None)
    return Definition(
        crc=sizes.crc,
        positions=code.information[order].tolist(),
        parity=code.parity.tolist(),
        example_payload=example_payload,
        example_frame=example_frame,
        sent=matching.sources.tolist(),
        leading_zeros=sizes.leading_zeros,
        trailing_zeros=sizes.trailing_zeros,
        leading_ones=DCI_PRESET_ONES * sizes.has_preset_ones,
        crc_mask=scheme.rnti,
    )
