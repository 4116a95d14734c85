"""A plain code as the words that a host writes."""

import zlib
from enum import IntEnum

import numpy as np
from amaranth.lib import data

from dlscl.codes.crc import Crc
from dlscl.codes.rate_matching import RateMatching
from dlscl.design.description import Design
from dlscl.errors import DlsclError
from dlscl_rtl.front_end.pattern import row_masks

CODE_REGISTERS = {"code_open": 0x40, "code_data": 0x44, "code_close": 0x48}
IN_USE_SHIFT = 16  # the status register has a bit for each loaded entry, and from here up for each that is in use
SHORTEST, SHORTEST_STORED = 8, 32  # a shorter code is stored as the start of one whose other bits are shortened
MOST_LAPS = 64
HEADER = data.StructLayout({"stages": 4, "systematic": 1, "reserved": 3, "laps": 8, "payload": 16})
ROLE = data.StructLayout({"sending": 2, "information": 1, "reserved": 1})  # of a position
ROLES_PER_WORD = 32 // ROLE.size


class Sending(IntEnum):
    """A frame goes round the codeword in laps, each in ascending order. This says when a position is sent."""

    PUNCTURED = 0
    SHORTENED = 1
    IN_EVERY_LAP = 2
    NOT_IN_LAST_LAP = 3


def laps_of(pattern: RateMatching) -> tuple[int, np.ndarray]:
    """The number of laps and each position's `Sending`, or an error if the pattern is not one of laps."""
    laps, sent = int(pattern.copies.max()), np.flatnonzero(pattern.copies)
    in_last = np.flatnonzero(pattern.copies == laps)
    if not np.array_equal(pattern.sources, np.concatenate([np.tile(sent, laps - 1), in_last])):
        raise DlsclError(
            "a code that a host loads must send its positions in ascending order, in laps of which only the last may "
            "leave some out; an interleaving code.pattern or code.bit_reversed needs a decoder without hardware.codes"
        )
    if laps > MOST_LAPS:
        raise DlsclError(f"a code that a host loads may send a position {MOST_LAPS} times, not {laps}")
    sending = np.full(pattern.length, Sending.PUNCTURED)
    sending[pattern.shortened], sending[sent] = Sending.SHORTENED, Sending.NOT_IN_LAST_LAP
    sending[in_last] = Sending.IN_EVERY_LAP
    return laps, sending


def code_writes(design: Design, entry: int) -> list[tuple[int, int]]:
    """The (address, word) writes that load the design's code into an entry."""
    code, (laps, sending) = design.polar, laps_of(design.scheme.rate_matching)
    header = {"stages": code.length.bit_length() - 1, "systematic": code.systematic, "laps": laps}
    roles = sending | code.is_information << ROLE["information"].offset
    words = [
        HEADER.const(header | {"payload": design.scheme.payload_bits}).as_bits(),
        code.check_target,
        int(f"{Crc.parse(design.code.crc or 1).polynomial:b}"[::-1], 2) >> 1,  # for an encoder, in reversed notation
        *reversed(row_masks(roles[:, None] >> np.arange(ROLE.size) & 1, 32)),
        *code.check_columns.tolist(),
    ]
    checksum = zlib.crc32(np.array([entry, *words], "<u4").tobytes())
    opening, writing, closing = CODE_REGISTERS.values()
    return [(opening, entry), *((writing, word) for word in words), (closing, checksum)]
