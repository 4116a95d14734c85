"""The control word, and what the front end derives from it."""

from amaranth.lib import data

from dlscl.design.description import Design

CHANNELS = ("bch", "dci", "uci")
BCH, DCI, UCI = range(len(CHANNELS))
SIDELINKS = ("dci", "sci1", "sci2")  # an SCI is coded as a DCI is, so it has that channel's number
SCI2 = SIDELINKS.index("sci2")
MIN_STAGES, STAGES = 5, 10
CODE_ENTRIES = 32  # of the code store
ENTRY_POSITIONS, ENTRY_INFORMATION_BITS = 512, 256  # enough for any code but the longer ones of the uplink
CHECK_BITS = 24
PARITY_BITS = 3
LOAD_LANES = 8  # the LLRs that the core is given in a cycle

CONTROL = data.StructLayout(
    {
        "channel": 2,  # an index into CHANNELS. The next three fields must be 0 unless it is DCI
        "sidelink": 2,  # an index into SIDELINKS
        "any_rnti": 1,  # not for an SCI
        "early_stop": 1,
        "reserved": 2,
        "retries": 8,
        "payload": 16,
        "coded": 16,
        "rnti": 16,
    }
)

# What names a code. Legal sizes fit these widths.
CODE_KEY = data.StructLayout({"channel": 2, "payload": 11, "coded": 15})

# The model's `Sizes`, for one block. Of the circular buffer, the positions from `begin` up to but not
# including `end` are sent. `end` exceeds N when bits are repeated.
SIZES = data.StructLayout(
    {
        "legal": 1,
        "key": CODE_KEY,
        "uplink": 1,
        "interleaved": 1,  # by the channel interleaver
        "two_segments": 1,
        "payload_bits": STAGES,  # with the filler, without the padding
        "information_bits": STAGES + 1,
        "coded_bits": 14,
        "has_parity": 1,
        "has_light_parity": 1,
        "length": STAGES + 1,
        "shortened": 1,
        "begin": STAGES,
        "end": 14,
        "frozen_prefix": STAGES,
    }
)

# The channel interleaver's triangle: its side, the rows that E bits fill, and the bits in the row after.
TRIANGLE = data.StructLayout({"side": 8, "full_rows": 8, "rest": 8})
PARITY = data.ArrayLayout(STAGES, PARITY_BITS)


def entries_needed(length: int, information_bits: int) -> int:
    """How many code-table entries a code takes: 1, 2 or 4."""
    needed = max(-(-length // ENTRY_POSITIONS), -(-information_bits // ENTRY_INFORMATION_BITS))
    return 1 << (needed - 1).bit_length()


def nr_control_word(design: Design) -> int:
    """The `s_axis_tuser` that selects a 5G design's code and retry limit."""
    sidelink = SIDELINKS.index(design.code.nr) if design.code.nr in SIDELINKS else 0
    fields = {
        "channel": DCI if sidelink else CHANNELS.index(str(design.code.nr)),
        "sidelink": sidelink,
        "any_rnti": design.code.any_rnti,
        "early_stop": design.stops_early,
        "retries": design.decoder.retries,
        "payload": design.scheme.payload_bits,
        "coded": design.scheme.coded_bits,
        "rnti": design.code.rnti,
    }
    return int(CONTROL.const(fields).as_bits())
