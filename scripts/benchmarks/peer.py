"""Sionna's decoders on one of our codes."""

from collections.abc import Callable

import numpy as np
import torch
from sionna.phy.channel import AWGN
from sionna.phy.fec.crc import CRCEncoder
from sionna.phy.fec.polar import PolarEncoder, PolarSCDecoder, PolarSCLDecoder
from sionna.phy.mapping import BinarySource

from dlscl.channel import noise_sigma
from dlscl.design.description import Design


def sionna_jobs(design: Design, ebn0_db: float, batch: int) -> tuple[Callable[[], object], Callable[[], int]]:
    """Decoding one batch, and running one through the whole chain, which gives its frame errors."""
    torch.set_num_threads(1)
    length, payload_bits, crc = design.polar.length, design.scheme.payload_bits, str(design.code.crc).upper()
    frozen = np.flatnonzero(~design.polar.is_information)
    source, append_crc, encode, channel = BinarySource(), CRCEncoder(crc), PolarEncoder(frozen, length), AWGN()
    list_size, variance = design.decoder.list_size, noise_sigma(ebn0_db, design.rate) ** 2
    decode = PolarSCLDecoder(frozen, length, list_size, crc) if list_size > 1 else PolarSCDecoder(frozen, length)

    def transmit() -> tuple[torch.Tensor, torch.Tensor]:
        payloads = source([batch, payload_bits])
        symbols = (1 - 2 * encode(append_crc(payloads))).to(torch.complex64)
        return payloads, -2 / variance * channel(symbols, 2 * variance).real  # Sionna's LLRs have the opposite sign

    @torch.no_grad()
    def chain() -> int:
        payloads, llrs = transmit()
        return int((decode(llrs)[:, :payload_bits] != payloads).any(dim=1).sum())

    llrs = transmit()[1]
    return torch.no_grad()(lambda: decode(llrs)), chain
