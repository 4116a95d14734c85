"""The bundles of wires between blocks that are not streams. Each is seen from the block that asks, or that drives."""

from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.spec import layouts
from dlscl_rtl.spec.parameters import CoreParameters


def steps(p: CoreParameters) -> wiring.Signature:
    """The steps in the first two cycles of the PE tree. Nothing stalls there: `read` is `issue` a cycle later."""
    return wiring.Signature({"issue": Out(layouts.step(p)), "read": Out(layouts.step(p))})


def paths(p: CoreParameters) -> wiring.Signature:
    """The list of the attempt whose step is in its read cycle, by path index."""
    # The exported PE tree has this member as its port `paths__slots`, so the name stays.
    return wiring.Signature({"slots": Out(layouts.per_path(p, layouts.path(p)))})


def known_bits(p: CoreParameters) -> wiring.Signature:
    """What a retry by flips knows, for the step in its read cycle. It concerns only path 0."""
    return wiring.Signature(
        {
            "codeword": Out(p.pes),  # of the node before, in the low bits; zero unless that node was known
            "replay_bits": Out(p.pes // 2),  # the partial sums of the odd lanes, for a step that computes `both`
        }
    )


def tree_lookup(p: CoreParameters) -> wiring.Signature:
    """The tree of the code in `bank`, at once."""
    return wiring.Signature(
        {
            "bank": Out(p.banks),
            "length": In(p.stages + 1),
            "first": In(p.stages),  # where decoding starts: all positions before it are frozen
            "has_parity": In(1),
        }
    )


def node_lookup(p: CoreParameters) -> wiring.Signature:
    """The node at a `position` of the code in `bank`, a cycle later."""
    return wiring.Signature({"bank": Out(p.banks), "position": Out(p.stages), "entry": In(layouts.table_entry(p))})


def payload_lookup(p: CoreParameters) -> wiring.Signature:
    """Where the payload of the block in a bank lies. Its first row is offered two cycles after `start` or later."""
    return wiring.Signature({"start": Out(pulses(p.banks)), "rows": In(stream.Signature(layouts.payload_row(p)))})


def channel_read(p: CoreParameters) -> wiring.Signature:
    """One word from each half of a block's LLRs, a cycle later."""
    return wiring.Signature(
        {
            "bank": Out(p.banks),
            "word": Out(range(p.words // 2)),
            "llrs": In(data.ArrayLayout(layouts.channel_word(p), 2)),
        }
    )


def result_read(p: CoreParameters) -> wiring.Signature:
    """Bits of a finished block by position, from the cycle after `enable` on. Its selection gives `candidate`."""
    return wiring.Signature(
        {
            "enable": Out(1),
            "bank": Out(p.banks),
            "candidate": Out(1),
            "positions": Out(data.ArrayLayout(p.stages, p.payload_lanes)),
            "bits": In(p.payload_lanes),
        }
    )


def attempt_lookup(p: CoreParameters) -> wiring.Signature:
    """What a context is decoding, at once."""
    return wiring.Signature({"context": Out(p.contexts), "attempt": In(layouts.attempt(p))})


def turn_lookup(p: CoreParameters) -> wiring.Signature:
    """Two cycles later: whether the attempt in a `context` is its block's next to be evaluated, and is still needed."""
    return wiring.Signature({"context": Out(p.contexts), "is_due": In(1), "is_surplus": In(1)})


def fork_watch(p: CoreParameters) -> wiring.Signature:
    """A node unit's forks, for retries that flip them. `flip` answers `context` and `position` a cycle later."""
    return wiring.Signature(
        {
            "context": Out(p.contexts),
            "position": Out(p.stages),
            "flip": In(1),
            "gaps": Out(pulses(layouts.gap(p))),
            "settled": Out(1),  # no gap is still on its way
        }
    )


def observations(p: CoreParameters) -> dict[str, wiring.Member]:
    """The ports on which the datapath shows a retry unit its passes. Each is an empty array unless it is needed."""
    return {
        "leaves": Out(pulses(layouts.leaves(p))).array(int(p.forces_bits)),
        "forks": Out(fork_watch(p)).array(p.node_units * p.shifts_pruning),
    }


# The lines of a docstring for `node_decoder`.
NODE_DECODER_LINES = """
        visit: The node whose step is in its read cycle.
        paths: The list in that cycle.
        next_owners: In that cycle, for each path: whose LLR memory the attempt's next step needs.
        known_bit: In that cycle: the first bit of the node before, if that node was known, and else 0.
        llrs: The node's LLRs, in the cycle after it closes.
        decisions: The list after each node, on one stream for each unit that decides.
        forks: The forks of each node unit, in a core that shifts its pruning."""


def node_decoder(p: CoreParameters) -> dict[str, wiring.Member]:
    """The ports of what decides the nodes at which the PE tree stops: a `NodeArray` or a `WordUnit`."""
    tree = p.at_tree
    return {
        "visit": In(layouts.visit(tree)),
        "paths": In(paths(tree)),
        "next_owners": In(layouts.per_path(p, p.path_indices)),
        "known_bit": In(1),
        "llrs": In(layouts.per_path(p, layouts.llr_word(p))),
        "decisions": Out(pulses(layouts.decision(tree))).array(tree.node_units),
        "forks": observations(p)["forks"],
    }


# The lines of a docstring for `retry_unit`.
RETRY_UNIT_LINES = """
        requests: Failed attempts of blocks that may have another.
        answers: For each, perhaps a replay, and then a retry or the word to give up.
        wants_more: The answer that is being taken has got a context of its own, so the request needs another.
        launched: Each pass as it starts. A retry starts in the cycle after its answer.
        leaves, forks: From the datapath.
        table: Reads the learned table."""


def retry_unit(p: CoreParameters, rows: wiring.Signature) -> dict[str, wiring.Member]:
    """The ports of every strategy's retry unit. `rows` says how it reads its table."""
    return {
        "requests": In(stream.Signature(layouts.retry_request(p))),
        "answers": Out(stream.Signature(layouts.retry_answer(p))),
        "wants_more": In(int(p.speculates)),
        "launched": In(pulses(layouts.order(p))),
        **{name: member.flip() for name, member in observations(p).items()},
        "table": Out(learned_lookup(p, rows)),
    }


def learned_lookup(p: CoreParameters, rows: wiring.Signature) -> wiring.Signature:
    """The learned table of the code in `bank`, which stands still from two cycles before the first row is read."""
    return wiring.Signature({"bank": Out(p.banks), "rows": Out(rows)})
