"""What the blocks of a 5G core's CRC check exchange, and what they ask about a code."""

from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl.codes.nr.scheme import RNTI_BITS
from dlscl_rtl.spec import layouts
from dlscl_rtl.spec.parameters import CoreParameters

BIT_LANES = 2  # information bits a cycle
COLUMN_DELAY = 3


def decided_paths(p: CoreParameters) -> data.ArrayLayout:
    """One word of u of every path, and the slot that each path had at the word before."""
    return layouts.per_slot(p, data.StructLayout({"bits": p.pes, "ancestor": p.slots}))


def decided_word(p: CoreParameters) -> data.StructLayout:
    """A `finished_word` whose transform is undone."""
    place = {"context": p.contexts, "word": range(p.words), "first": 1, "last": 1}
    return data.StructLayout({**place, "paths": decided_paths(p)})


def check_step(p: CoreParameters) -> data.StructLayout:
    """One cycle of the check: two neighbouring positions of every path, unless it `presets` or `judges`."""
    return data.StructLayout(
        {
            "context": p.contexts,
            "word": range(p.words),
            "presets": 1,  # it opens a pass, and has no bits
            "judges": 1,  # it follows a pass, and stands for the path that slot 0's `ancestor` names
            "used": BIT_LANES,  # which of the positions hold information
            "paths": layouts.per_slot(p, data.StructLayout({"bits": BIT_LANES, "ancestor": p.slots})),
        }
    )


def mask_lookup(p: CoreParameters) -> wiring.Signature:
    """Which positions of a `word` hold information in the code in `context`, from the cycle after `enable` on."""
    return wiring.Signature(
        {"enable": Out(1), "context": Out(p.contexts), "word": Out(range(p.words)), "mask": In(p.pes)}
    )


def column(p: CoreParameters) -> data.StructLayout:
    """What an information bit adds to the syndrome if it is 1."""
    return data.StructLayout({"value": p.check_bits, "is_check": 1})  # it is one of the first 8 bits of a CRC24C


def column_lookup(p: CoreParameters) -> wiring.Signature:
    """The columns of information bits `index` and `index` + 1 of the code in `context`, `COLUMN_DELAY` cycles later.

    The one whose index is even comes first. With `preset`, its place is taken by the syndrome of no bits at all.
    """
    return wiring.Signature(
        {
            "context": Out(p.contexts),
            "index": Out(p.stages),
            "preset": Out(1),
            "columns": In(data.ArrayLayout(column(p), BIT_LANES)),
        }
    )


# What a frame's control word says about its check. `rnti` is 0 for all but a DCI.
CHECK_RULES = data.StructLayout({"rnti": RNTI_BITS, "any_rnti": 1, "early_stop": 1})


def check_lookup(p: CoreParameters) -> wiring.Signature:
    """All that the checker asks. `rules` answers `context` at once."""
    return wiring.Signature(
        {
            "masks": Out(mask_lookup(p)),
            "columns": Out(column_lookup(p)),
            "context": Out(p.contexts),
            "rules": In(CHECK_RULES),
        }
    )
