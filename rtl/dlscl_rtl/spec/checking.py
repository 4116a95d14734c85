"""What the CRC checkers ask about a code, and the ports that both have."""

from amaranth import Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.spec import layouts
from dlscl_rtl.spec.parameters import CoreParameters

BIT_LANES = 2  # the information bits that a walking checker takes in a cycle
COLUMN_DELAY = 3

# The lines of a docstring for `checker`.
CHECKER_LINES = """
        i: Finished words.
        metrics: The path metrics, beside an attempt's last word.
        crc: Asks for the code's CRC.
        words: Each path's bits of u.
        outcomes: One for each attempt.
        failing: A context none of whose paths can pass any more. It may come again, but never after the outcome."""


def checker(p: CoreParameters) -> dict[str, wiring.Member]:
    """The ports of a CRC checker."""
    return {
        "i": In(pulses(layouts.finished_word(p))),
        "metrics": In(layouts.per_path(p, layouts.metric(p))),
        "crc": Out(crc_lookup(p)),
        "words": Out(pulses(layouts.decided_word(p))),
        "outcomes": Out(pulses(layouts.outcome(p))),
        "failing": Out(pulses(p.contexts)),
    }


def crc_lookup(p: CoreParameters) -> wiring.Signature:
    """All that the core's checker asks: by information bit if it walks, and else by word."""
    if p.walks:
        by_bank = {"bank": Out(p.banks), "masking": In(masking(p))}  # answered at once
        return wiring.Signature({"masks": Out(mask_lookup(p)), "columns": Out(column_lookup(p)), **by_bank})
    return wiring.Signature(
        {
            "bank": Out(p.banks),
            "word": Out(range(p.words)),
            "columns": In(data.ArrayLayout(p.pes, p.check_bits)),  # a cycle later: the lanes that feed each CRC bit
            "target": In(p.check_bits),  # what those sums are for a block that passes
        }
    )


def masking(p: CoreParameters) -> data.StructLayout:
    """The RNTI that masks a block's CRC, which is 0 for all but a DCI, and whether any other would do too."""
    return data.StructLayout({"rnti": p.mask_bits, "any_rnti": int(p.mask_bits > 0)})


def mask_lookup(p: CoreParameters) -> wiring.Signature:
    """Which positions of a `word` hold information in the code in `bank`, from the cycle after `enable` on."""
    return wiring.Signature({"enable": Out(1), "bank": Out(p.banks), "word": Out(range(p.words)), "mask": In(p.pes)})


def column(p: CoreParameters) -> data.StructLayout:
    """What an information bit adds to the syndrome if it is 1."""
    # `is_check` marks a CRC bit that lies behind all the bits that feed it, and that no RNTI masks.
    return data.StructLayout({"value": p.check_bits, "is_check": int(p.terminates_early)})


def column_lookup(p: CoreParameters) -> wiring.Signature:
    """The columns of information bits `index` and `index` + 1 of the code in `bank`, `COLUMN_DELAY` cycles later.

    The one whose index is even comes first. With `preset`, its place is taken by the syndrome of no bits at all.
    """
    return wiring.Signature(
        {
            "bank": Out(p.banks),
            "index": Out(p.stages),
            "preset": Out(1),
            "columns": In(data.ArrayLayout(column(p), BIT_LANES)),
        }
    )


def pair_rows(index: Value) -> tuple[Value, Value]:
    """Of `index` and the next, one is even and one is odd. These are their rows in a RAM for each kind."""
    return (index + 1)[1 : len(index)], index[1:]


def check_step(p: CoreParameters) -> data.StructLayout:
    """One cycle of a walk: two neighbouring positions of every path, unless it `presets` or `judges`."""
    return data.StructLayout(
        {
            "context": p.contexts,
            "bank": p.banks,
            "word": range(p.words),
            "presets": 1,  # it opens a pass, and has no bits
            "judges": 1,  # it follows a pass, and stands for the path that path 0's `ancestor` names
            "used": BIT_LANES,  # which of the positions hold information
            "paths": layouts.per_path(p, data.StructLayout({"bits": BIT_LANES, "ancestor": p.path_indices})),
        }
    )
