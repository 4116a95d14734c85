"""The bundles of wires between blocks that are not streams. Each is seen from the block that asks, or that drives."""

from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.spec import layouts
from dlscl_rtl.spec.parameters import CoreParameters


def steps(p: CoreParameters) -> wiring.Signature:
    """The steps in the first two cycles of the PE tree. Nothing stalls there: `read` is `issue` a cycle later."""
    return wiring.Signature({"issue": Out(layouts.step(p)), "read": Out(layouts.step(p))})


def paths(p: CoreParameters) -> wiring.Signature:
    """The list of the frame whose step is in its read cycle."""
    return wiring.Signature({"slots": Out(layouts.per_slot(p, layouts.path(p)))})


def known_bits(p: CoreParameters) -> wiring.Signature:
    """What a retry by flips knows, for the step in its read cycle. It concerns only slot 0."""
    return wiring.Signature(
        {
            "codeword": Out(p.pes),  # of the node before, in the low bits; zero unless that node was known
            "replay_bits": Out(p.pes // 2),  # the partial sums of the odd lanes, for a step that computes `both`
        }
    )


def node_lookup(p: CoreParameters) -> wiring.Signature:
    """The tree of the code in `context`. `entry` answers `position` a cycle later, and the rest at once.

    A word unit looks its entries up for another frame than the one that the PE tree asks about: `entry_context`.
    """
    return wiring.Signature(
        {
            "context": Out(p.contexts),
            "length": In(p.stages + 1),
            "first": In(p.stages),  # the position of the first node that is not frozen
            "has_parity": In(1),
            "position": Out(p.stages),
            "entry": In(layouts.table_entry(p)),
            **({"entry_context": Out(p.contexts)} if p.word_unit else {}),
        }
    )


def entry_lookup(p: CoreParameters) -> wiring.Signature:
    """The node at a `position` of the code in `context`, a cycle later."""
    return wiring.Signature(
        {"context": Out(p.contexts), "position": Out(p.stages), "entry": In(layouts.table_entry(p))}
    )


def crc_lookup(p: CoreParameters) -> wiring.Signature:
    """The CRC of the code in `context`, a cycle later: for each of its bits, which bits of a `word` of u feed it."""
    return wiring.Signature(
        {
            "context": Out(p.contexts),
            "word": Out(range(p.words)),
            "columns": In(data.ArrayLayout(p.pes, p.check_bits)),
            "target": In(p.check_bits),  # what those sums are for a block that passes
        }
    )


def channel_read(p: CoreParameters) -> wiring.Signature:
    """One word from each half of a block's LLRs, a cycle later."""
    return wiring.Signature(
        {
            "context": Out(p.contexts),
            "word": Out(range(p.words // 2)),
            "llrs": In(data.ArrayLayout(layouts.channel_word(p), 2)),
        }
    )


def bits_write(p: CoreParameters) -> wiring.Signature:
    """Stores a word of u. A context keeps two: its first attempt's best path, and a `candidate`."""
    word = {"context": p.contexts, "candidate": 1, "word": range(p.words), "bits": p.pes}
    return pulses(data.StructLayout(word))


def best_path_read(p: CoreParameters) -> wiring.Signature:
    """A word of a context's first best path, from the cycle after `enable` on."""
    return wiring.Signature(
        {"enable": Out(1), "context": Out(p.contexts), "word": Out(range(p.words)), "bits": In(p.pes)}
    )


def result_read(p: CoreParameters, lanes: int) -> wiring.Signature:
    """Bits of u of the block that was delivered last, by position, from the cycle after `enable` on."""
    return wiring.Signature({"enable": Out(1), "positions": Out(data.ArrayLayout(p.stages, lanes)), "bits": In(lanes)})


def attempt_lookup(p: CoreParameters) -> wiring.Signature:
    """The retries that the block in `context` has started, and the most that it may, at once."""
    count = range(p.retries + 1)
    return wiring.Signature({"context": Out(p.contexts), "retries": In(count), "limit": In(count)})


def fork_watch(p: CoreParameters) -> wiring.Signature:
    """A node unit's forks, for retries that invert them. `invert` answers `context` and `position` a cycle later."""
    return wiring.Signature(
        {
            "context": Out(p.contexts),
            "position": Out(p.stages),
            "invert": In(1),
            "gaps": Out(pulses(layouts.gap(p))),
            "settled": Out(1),  # no gap is still on its way
        }
    )
