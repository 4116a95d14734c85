"""Every size that TS 38.212 derives from the channel, A and E, and the sizes that it forbids."""

from dataclasses import dataclass
from enum import Enum

from dlscl.codes.crc import POLYNOMIALS, Crc
from dlscl.errors import DlsclError

CHANNELS = ("bch", "dci", "uci", "sci1", "sci2")
BCH_PAYLOAD, BCH_CODED = 32, 864
SIDELINK_BCH_CODED = (1386, 1782)  # with the extended cyclic prefix, and with the normal one
DCI_PADDED, DCI_MAX_PAYLOAD = 12, 140
UCI_MIN_PAYLOAD, UCI_MAX_PAYLOAD = 12, 1706
SCI_MIN_PAYLOAD, SCI2_MAX_CODED = 12, 4096
MAX_BLOCK_CODED = 8192


class Mode(Enum):
    """How N coded bits become E (clause 5.4.1.2). E = N counts as repetition."""

    REPETITION = "repetition"
    PUNCTURING = "puncturing"
    SHORTENING = "shortening"


@dataclass(frozen=True)
class Sizes:
    """A legal frame of one of the `CHANNELS`, with A `payload_bits` sent as E `coded_bits`."""

    channel: str
    payload_bits: int
    coded_bits: int

    def __post_init__(self) -> None:
        if rule := self._broken_rule():
            raise DlsclError(
                f"{self.channel.upper()} with payload A = {self.payload_bits} and coded E = {self.coded_bits} "
                f"is not allowed: {rule}"
            )

    @property
    def uplink(self) -> bool:
        """Only the uplink has short CRCs, parity-check bits, two segments and N = 1024."""
        return self.channel == "uci"

    @property
    def has_input_interleaver(self) -> bool:
        """I_IL, which spreads the CRC among the payload (clauses 7.1.4, 7.3.3, 8.3.3 and 8.4.3)."""
        return not self.uplink

    @property
    def has_channel_interleaver(self) -> bool:
        """I_BIL, the triangle behind the rate matching (clauses 6.3.1.4.1 and 8.4.4)."""
        return self.channel in ("uci", "sci2")

    @property
    def has_preset_ones(self) -> bool:
        """Whether the CRC is computed with 24 ones in front of the payload (clauses 7.3.2, 8.3.2 and 8.4.2)."""
        return self.channel in ("dci", "sci1", "sci2")

    @property
    def segments(self) -> int:
        """C (clause 6.3.1.2.1)."""
        a, e = self.payload_bits, self.coded_bits
        return 2 if self.uplink and (a >= 1013 or (a >= 360 and e >= 1088)) else 1

    @property
    def leading_zeros(self) -> int:
        """The filler that makes an odd payload split evenly (clause 5.2.1)."""
        return self.payload_bits % self.segments

    @property
    def trailing_zeros(self) -> int:
        """The padding of a short DCI (clause 7.3.1)."""
        return max(DCI_PADDED - self.payload_bits, 0)

    @property
    def message_bits(self) -> int:
        """The bits of one block before its CRC."""
        return (self.leading_zeros + self.payload_bits + self.trailing_zeros) // self.segments

    @property
    def crc(self) -> Crc:
        """Clauses 6.3.1.2.1, 7.1.3 and 7.3.2."""
        return Crc(POLYNOMIALS["crc24c" if not self.uplink else "crc6" if self.payload_bits < 20 else "crc11"])

    @property
    def information_bits(self) -> int:
        """K, of one block."""
        return self.message_bits + self.crc.bits

    @property
    def block_coded_bits(self) -> int:
        """E_r, of one block (clause 6.3.1.4.1)."""
        return self.coded_bits // self.segments

    @property
    def parity_bits(self) -> int:
        """n_PC (clause 6.3.1.3.1)."""
        return 3 if self.uplink and self.payload_bits < 20 else 0

    @property
    def light_parity_bits(self) -> int:
        """n_PC^wm: how many of the parity-check bits sit on a row of minimum weight."""
        return int(self.parity_bits > 0 and self.block_coded_bits - self.information_bits + 3 > 192)

    @property
    def length(self) -> int:
        """N (clause 5.3.1)."""
        k, e = self.information_bits, self.block_coded_bits
        n1 = (e - 1).bit_length()
        if 16 * e <= 9 << n1 and 16 * k < 9 * e:
            n1 -= 1
        n2 = (8 * k - 1).bit_length()
        return 1 << max(min(n1, n2, 10 if self.uplink else 9), 5)

    @property
    def mode(self) -> Mode:
        if self.block_coded_bits >= self.length:
            return Mode.REPETITION
        return Mode.PUNCTURING if 16 * self.information_bits <= 7 * self.block_coded_bits else Mode.SHORTENING

    @property
    def frozen_prefix(self) -> int:
        """How many of the first bits of u puncturing freezes, besides the punctured ones (clause 5.4.1.1)."""
        n, e = self.length, self.block_coded_bits
        if self.mode is not Mode.PUNCTURING:
            return 0
        return 3 * n // 4 - e // 2 if 4 * e >= 3 * n else 9 * n // 16 - e // 4

    def _broken_rule(self) -> str | None:
        a, e = self.payload_bits, self.coded_bits
        if self.channel not in CHANNELS:
            return f"the channel must be one of {', '.join(CHANNELS)}"
        if self.channel == "bch" and (a != BCH_PAYLOAD or e not in (BCH_CODED, *SIDELINK_BCH_CODED)):
            return (
                f"BCH has A = {BCH_PAYLOAD} and E = {BCH_CODED}, or on the sidelink E = {SIDELINK_BCH_CODED[0]} or "
                f"{SIDELINK_BCH_CODED[1]} (TS 38.212 clauses 7.1.1, 7.1.5 and 8.1)"
            )
        if self.channel == "dci" and not 1 <= a <= DCI_MAX_PAYLOAD:
            return (
                f"A must be 1 to {DCI_MAX_PAYLOAD}, since the input interleaver holds 164 bits with the CRC "
                "(TS 38.212 clause 5.3.1.1)"
            )
        if self.channel in ("sci1", "sci2") and not SCI_MIN_PAYLOAD <= a <= DCI_MAX_PAYLOAD:
            return (
                f"A must be {SCI_MIN_PAYLOAD} to {DCI_MAX_PAYLOAD}, since an SCI is not padded and the input "
                "interleaver holds 164 bits with the CRC (TS 38.212 clauses 8.3, 8.4 and 5.3.1.1)"
            )
        if self.channel == "sci2" and e > SCI2_MAX_CODED:
            return f"the second stage of SCI has at most {SCI2_MAX_CODED} coded bits (TS 38.212 clause 8.4.4)"
        if self.uplink and a < UCI_MIN_PAYLOAD:
            return f"UCI of fewer than {UCI_MIN_PAYLOAD} bits is not polar coded (TS 38.212 clause 6.3.1.2)"
        if self.uplink and a > UCI_MAX_PAYLOAD:
            return f"A must be at most {UCI_MAX_PAYLOAD} (TS 38.212 clause 5.2.1)"
        if self.block_coded_bits > MAX_BLOCK_CODED:
            return (
                f"a code block has at most {MAX_BLOCK_CODED} coded bits, and this frame has "
                f"{self.segments} of {self.block_coded_bits} (TS 38.212 clause 5.4.1)"
            )
        if (needed := self.information_bits + self.parity_bits) > self.block_coded_bits:
            return (
                f"a block's K + n_PC = {needed} bits must not exceed its {self.block_coded_bits} coded bits, "
                f"so E must be at least {needed * self.segments} (TS 38.212 clause 5.3.1)"
            )
        return None
