"""The whole chain of a BCH, DCI, UCI or SCI frame, from the CRC on."""

import numpy as np

from dlscl.codes.nr.allocation import allocate
from dlscl.codes.nr.interleavers import input_pattern
from dlscl.codes.nr.rate_matching import nr_rate_matching
from dlscl.codes.nr.sizes import Sizes
from dlscl.codes.polar import PolarCode, polar_transform
from dlscl.codes.precoder import ShiftRegister
from dlscl.errors import DlsclError

DCI_PRESET_ONES = 24
RNTI_BITS = 16


class NrScheme:
    """A `Scheme` for TS 38.212 clauses 7.1.3 to 7.1.5 (BCH), 7.3.2 to 7.3.4 (DCI), 6.3.1.2 to 6.3.1.5 (UCI), and
    8.1, 8.3.2 to 8.3.4 and 8.4.2 to 8.4.4 (the sidelink).

    With `any_rnti`, the decoder's `code` checks only the CRC bits that no RNTI masks. Frames are still sent to `rnti`.
    """

    def __init__(self, sizes: Sizes, rnti: int = 0, *, any_rnti: bool = False) -> None:
        if not 0 <= rnti <= 0xFFFF or (rnti and sizes.channel != "dci"):
            raise DlsclError(f"an RNTI has 16 bits and masks only the CRC of a DCI, so {rnti:#x} cannot be used here")
        self.sizes, self.rnti = sizes, rnti
        self.payload_bits, self.coded_bits, self.segments = sizes.payload_bits, sizes.coded_bits, sizes.segments
        self.rate_matching = nr_rate_matching(
            sizes.length, sizes.block_coded_bits, sizes.mode, interleaved=sizes.has_channel_interleaver
        )
        self.sources, self.shortened = self.rate_matching.sources, self.rate_matching.shortened
        self.has_rnti = sizes.channel == "dci"

        count, crc = sizes.information_bits, sizes.crc
        self._pattern = input_pattern(count) if sizes.has_input_interleaver else np.arange(count)
        # A CRC is linear, so the ones in front of a DCI and the RNTI on its last 16 bits only add a constant.
        ones = DCI_PRESET_ONES if sizes.has_preset_ones else 0
        preset, columns = np.split(crc.columns(ones + count), [ones])
        self._columns, self._preset = columns[self._pattern], int(np.bitwise_xor.reduce(preset))
        unchecked = RNTI_BITS if any_rnti else 0
        information, parity = allocate(sizes, self.rate_matching.unsent)
        message_positions = information[np.argsort(self._pattern)][: sizes.message_bits]
        payload_end = sizes.message_bits - sizes.trailing_zeros
        self.padding = np.concatenate([message_positions[: sizes.leading_zeros], message_positions[payload_end:]])
        self.code = PolarCode(
            length=sizes.length,
            information=information,
            payload_positions=message_positions[:payload_end],
            check_bits=crc.bits - unchecked,
            check_columns=self._columns >> unchecked,
            check_target=(self._preset ^ rnti) >> unchecked,
            precoder=ShiftRegister.parity_checks(sizes.length, parity) if len(parity) else None,
        )

    def blocks(self, payloads: np.ndarray) -> np.ndarray:
        """Payloads `[frames, A]` to u `[frames, C, N]`."""
        sizes = self.sizes
        padded = np.pad(payloads, ((0, 0), (sizes.leading_zeros, sizes.trailing_zeros)))
        messages = padded.reshape(len(payloads), self.segments, sizes.message_bits)
        blocks = sizes.crc.append(messages, self._preset ^ self.rnti)
        return self.code.place(blocks[..., self._pattern])

    def encode(self, payloads: np.ndarray) -> np.ndarray:
        """Payloads `[frames, A]` to codewords `[frames, E]`. An odd E with two segments ends in a zero."""
        sent = np.hstack(list(self.rate_matching.match(polar_transform(self.blocks(payloads))).swapaxes(0, 1)))
        return np.pad(sent, ((0, 0), (0, self.coded_bits % self.segments)))

    def recover(self, llrs: np.ndarray, limit: float, shift: int = 0) -> np.ndarray:
        """Channel LLRs `[frames, E]` to block LLRs `[frames, C, N]`. The spare bit of an odd E is ignored."""
        each = self.sizes.block_coded_bits
        used = llrs[:, : self.segments * each]
        return self.rate_matching.recover(used.reshape(len(llrs), self.segments, each), limit, shift)

    def named_rnti(self, bits: np.ndarray) -> np.ndarray:
        """The RNTI for which the last 16 CRC bits of a DCI's u `[..., N]` are right."""
        remainder = np.bitwise_xor.reduce(bits[..., self.code.information] * self._columns, axis=-1)
        return (remainder ^ self._preset).astype(np.uint16)

    def assemble(self, payloads: np.ndarray) -> np.ndarray:
        """The bits at `payload_positions`, `[frames, C, bits]`, to payloads `[frames, A]`: drops the filler."""
        return np.hstack(list(payloads.swapaxes(0, 1)))[:, self.sizes.leading_zeros :]
