"""The whole chain of a BCH, DCI or UCI frame, from the CRC on."""

import numpy as np

from dlscl.codes.nr.allocation import allocate
from dlscl.codes.nr.interleavers import input_pattern
from dlscl.codes.nr.rate_matching import RateMatching
from dlscl.codes.nr.sizes import Mode, Sizes
from dlscl.codes.polar import PolarCode, polar_transform
from dlscl.errors import DlsclError

DCI_PRESET_ONES = 24


class NrScheme:
    """A `Scheme` for TS 38.212 clauses 7.1.3 to 7.1.5 (BCH), 7.3.2 to 7.3.4 (DCI) and 6.3.1.2 to 6.3.1.5 (UCI)."""

    def __init__(self, sizes: Sizes, rnti: int = 0) -> None:
        if not 0 <= rnti <= 0xFFFF or (rnti and sizes.channel != "dci"):
            raise DlsclError(f"an RNTI has 16 bits and masks only the CRC of a DCI, so {rnti:#x} cannot be used here")
        self.sizes, self.rnti = sizes, rnti
        self.payload_bits, self.coded_bits, self.segments = sizes.payload_bits, sizes.coded_bits, sizes.segments
        self.rate_matching = RateMatching(sizes.length, sizes.block_coded_bits, sizes.mode, interleaved=sizes.uplink)
        self.shortened = self.rate_matching.unsent if sizes.mode is Mode.SHORTENING else np.zeros(0, np.int64)
        self.has_rnti = sizes.channel == "dci"

        count, crc = sizes.information_bits, sizes.crc
        self._pattern = np.arange(count) if sizes.uplink else input_pattern(count)
        # A CRC is linear, so the ones in front of a DCI and the RNTI on its last 16 bits only add a constant.
        ones = DCI_PRESET_ONES if sizes.channel == "dci" else 0
        preset, columns = np.split(crc.columns(ones + count), [ones])
        target = int(np.bitwise_xor.reduce(preset)) ^ rnti
        information, parity = allocate(sizes, self.rate_matching.unsent)
        message_positions = information[np.argsort(self._pattern)][: sizes.message_bits]
        payload_end = sizes.message_bits - sizes.trailing_zeros
        self.padding = np.concatenate([message_positions[: sizes.leading_zeros], message_positions[payload_end:]])
        self.code = PolarCode(
            length=sizes.length,
            information=information,
            payload_positions=message_positions[:payload_end],
            check_bits=crc.bits,
            check_columns=columns[self._pattern],
            check_target=target,
            parity=parity,
        )

    def blocks(self, payloads: np.ndarray) -> np.ndarray:
        """Payloads `[frames, A]` to u `[frames, C, N]`."""
        sizes = self.sizes
        padded = np.pad(payloads, ((0, 0), (sizes.leading_zeros, sizes.trailing_zeros)))
        blocks = sizes.crc.append(padded.reshape(len(payloads), self.segments, sizes.message_bits))
        mask = self.code.check_target >> np.arange(sizes.crc.bits)[::-1] & 1
        blocks[..., sizes.message_bits :] ^= mask.astype(np.uint8)
        return self.code.place(blocks[..., self._pattern])

    def encode(self, payloads: np.ndarray) -> np.ndarray:
        """Payloads `[frames, A]` to codewords `[frames, E]`. An odd E with two segments ends in a zero."""
        sent = np.hstack(list(self.rate_matching.match(polar_transform(self.blocks(payloads))).swapaxes(0, 1)))
        return np.pad(sent, ((0, 0), (0, self.coded_bits % self.segments)))

    def recover(self, llrs: np.ndarray, limit: float) -> np.ndarray:
        """Channel LLRs `[frames, E]` to block LLRs `[frames, C, N]`. The spare bit of an odd E is ignored."""
        each = self.sizes.block_coded_bits
        used = llrs[:, : self.segments * each]
        return self.rate_matching.recover(used.reshape(len(llrs), self.segments, each), limit)

    def assemble(self, payloads: np.ndarray) -> np.ndarray:
        """The bits at `payload_positions`, `[frames, C, bits]`, to payloads `[frames, A]`: drops the filler."""
        return np.hstack(list(payloads.swapaxes(0, 1)))[:, self.sizes.leading_zeros :]
