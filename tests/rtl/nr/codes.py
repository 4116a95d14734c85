"""5G codes as the front end's blocks see them, worked out by the model."""

from functools import cache
from math import isqrt

from dlscl.codes.nr.scheme import NrScheme
from dlscl.codes.nr.sizes import Mode, Sizes
from dlscl_rtl.spec.nr import CHANNELS, DCI, SIDELINKS
from tests.rtl.bench import only
from tests.rtl.tables import table_entries


@cache
def scheme_of(channel, payload, coded, rnti=0):
    return NrScheme(Sizes(channel, payload, coded), rnti)


def key_of(channel, payload, coded):
    """The fields of a control word that name a code."""
    return {"channel": DCI if channel in SIDELINKS else CHANNELS.index(channel), "payload": payload, "coded": coded}


def control_of(channel, payload, coded):
    """The same, and which of the channels that share a code it is."""
    return key_of(channel, payload, coded) | {"sidelink": SIDELINKS.index(channel) if channel in SIDELINKS else 0}


def sizes_of(*code):
    """The `SIZES` of a code."""
    sizes = Sizes(*code)
    length, coded, punctured = sizes.length, sizes.block_coded_bits, sizes.mode is Mode.PUNCTURING
    return {
        "legal": 1,
        "key": key_of(*code),
        "uplink": sizes.uplink,
        "interleaved": sizes.has_channel_interleaver,
        "two_segments": sizes.segments == 2,
        "payload_bits": sizes.message_bits - sizes.trailing_zeros,
        "information_bits": sizes.information_bits,
        "coded_bits": coded,
        "has_parity": sizes.parity_bits > 0,
        "has_light_parity": sizes.light_parity_bits,
        "length": length,
        "shortened": sizes.mode is Mode.SHORTENING,
        "begin": length - coded if punctured else 0,
        "end": length if punctured else coded,
        "frozen_prefix": sizes.frozen_prefix,
    }


def triangle_of(coded):
    """The smallest triangle that holds E bits, filled row by row."""
    side = (isqrt(8 * coded - 7) + 1) // 2
    rows, rest = 0, coded
    while rows < side and rest >= side - rows:
        rows, rest = rows + 1, rest - (side - rows)
    return {"side": side, "full_rows": rows, "rest": rest}


def positions_of(code):
    """What the allocator says of each position, from the last one down."""
    return [
        {"position": at, "information": code.is_information[at], "parity": code.is_parity[at], "last": at == 0}
        for at in reversed(range(code.length))
    ]


def classified_positions(p, code):
    """What the classifier makes of those."""
    pairs = zip(positions_of(code), reversed(table_entries(p, code)), strict=True)
    return [only(position, "position", "information", "last") | {"node": node} for position, node in pairs]
