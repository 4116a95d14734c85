"""The records that blocks exchange. A field marked one-hot has bit t set for a size of 2^t, and so equals that size."""

from amaranth.lib import data, enum

from dlscl_rtl.spec.kinds import Kind
from dlscl_rtl.spec.parameters import CoreParameters


class Pass(enum.Enum, shape=2):  # type: ignore[call-arg]
    """What a context is to do next."""

    FIRST = 0  # a block's first attempt
    RETRY = 1
    REPLAY = 2  # follow the best path again, for its leaf LLRs
    GIVE_UP = 3  # nothing: no retry is left to propose


def llr(bits: int) -> data.StructLayout:
    """Sign and magnitude. A negative zero may occur, and counts as zero."""
    return data.StructLayout({"magnitude": bits - 1, "sign": 1})


def llr_word(p: CoreParameters) -> data.ArrayLayout:
    return data.ArrayLayout(llr(p.llr_bits), p.pes)


def channel_word(p: CoreParameters) -> data.ArrayLayout:
    return data.ArrayLayout(llr(p.channel_bits), p.pes)


def per_slot(p: CoreParameters, shape: object) -> data.ArrayLayout:
    return data.ArrayLayout(shape, p.list_size)


def metric(p: CoreParameters) -> data.StructLayout:
    """A path metric. An empty slot has all ones, so that as a plain number it is the worst of all."""
    return data.StructLayout({"value": p.metric_bits, "empty": 1})


def table_entry(p: CoreParameters) -> data.StructLayout:
    """An entry of the node table. The node has 2^`stage` bits."""
    return data.StructLayout({"kind": Kind, "stage": range(p.word_stage + 1)})


def channel_write(p: CoreParameters, lanes: int) -> data.StructLayout:
    """Some neighbouring LLRs of the next block. They come in order."""
    return data.StructLayout(
        {
            "index": range(p.length // lanes),  # in units of `lanes` positions
            "llrs": data.ArrayLayout(llr(p.channel_bits), lanes),
            "counts": lanes,  # a bit for each lane: its position is not shortened
            "last": 1,
            "length": p.stages + 1,  # N
            "information_bits": p.stages + 1,  # K
            "has_rnti": 1,  # the block is a DCI
        }
    )


def job(p: CoreParameters) -> data.StructLayout:
    """A block whose LLRs are loaded."""
    return data.StructLayout(
        {
            "limit": range(p.retries + 1),  # the most retries that it may have
            "void": 1,  # its LLRs mean nothing: it is not decoded, and only its verdict's context counts
            "leads": 1,  # the next job is the second segment of its frame, whose verdict must follow directly
        }
    )


def admission(p: CoreParameters) -> data.StructLayout:
    """The context that a job is given."""
    return data.StructLayout({"context": p.contexts, "leads": 1})


def order(p: CoreParameters) -> data.StructLayout:
    """A pass that is to start."""
    return data.StructLayout(
        {
            "context": p.contexts,
            "what": Pass,
            "position": p.stages,  # what a retry changes
            "retries": range(p.retries + 1),  # of this block, this one included
            # A retry that proposes no others, so that only its verdict counts.
            **({"expendable": 1} if p.stops_early else {}),
        }
    )


def node(p: CoreParameters) -> data.StructLayout:
    """A node of one frame's tree."""
    return data.StructLayout(
        {
            "context": p.contexts,
            "kind": Kind,
            "size": p.word_stage + 1,  # one-hot
            "position": p.stages + 1,
            "first": 1,  # it opens the pass: all bits before it are frozen
            "after_decision": 1,  # a node unit decided the node before; if not, there is still only one path
            "previous_size": p.word_stage + 1,  # one-hot
            "in_retry": 1,
            "in_replay": 1,
            "flipped": 1,  # a known node whose last bit is the one that this retry flips
            "feeds_parity": 1,  # its last bit enters the 5G parity register
        }
    )


def planned_node(p: CoreParameters) -> data.StructLayout:
    """A node, and the stages that the PE tree computes on the way down to it."""
    return data.StructLayout(
        {
            "node": node(p),
            "top": p.stages,  # one-hot: the first stage; none for the END
            "from_channel": 1,  # the first stage lies just below the root
            "needed": p.stages,  # bit t: go on down from `top` to stage t; the node ends at the first clear bit
        }
    )


def step(p: CoreParameters) -> data.StructLayout:
    """One cycle of the PE tree: a word of the vector at `stage`, computed from the stage above."""
    return data.StructLayout(
        {
            "stage": p.stages,  # one-hot; none in a cycle that computes nothing
            "word": range(p.words // 2),
            "from_channel": 1,
            "is_g": 1,
            "both": 1,  # a replay's step below a word gives both children: f on the even lanes, g on the odd
            "next_source": p.stages,  # one-hot: the stage that this frame's next step reads
            "opens": 1,  # the node's first step, which takes over the decision of the node before
            "closes": 1,  # the node's last step
            "node": node(p),
        }
    )


def word_turn(p: CoreParameters) -> data.StructLayout:
    """A frame's turn in the word unit."""
    return data.StructLayout(
        {
            "context": p.contexts,
            "offset": p.word_stage,  # of its node within the word
            "previous_size": p.node_stage + 1,  # one-hot
            "opens": 1,  # the word has just arrived
            "closes": 1,  # the word is decided, and this turn has no node
        }
    )


def path(p: CoreParameters) -> data.StructLayout:
    """What a path takes along when a fork moves it to another slot. All else follows once, at the next node."""
    return data.StructLayout(
        {
            "metric": metric(p),
            "codeword": p.limits.size,  # of the node; a short one is spread evenly, with junk in between
            "origin": p.slots,  # the slot that the path had when the node began
            "owner": p.slots,  # the slot in whose LLR memory the operands of its next step lie
        }
    )


def node_request(p: CoreParameters) -> data.StructLayout:
    """All that a node unit needs to decide one node."""
    lanes = p.limits.size
    per_path = {"llrs": data.ArrayLayout(llr(p.llr_bits), lanes), "metric": metric(p), "owner": p.slots}
    return data.StructLayout(
        {
            "context": p.contexts,
            "used": lanes,  # the lanes that the node's LLRs are spread over
            "repeats": 1,  # these two as in the table of kinds
            "repairs": 1,
            "frozen": 1,  # the node has no information bit: its codeword is each path's `frozen_bit`
            "forks": range(max(p.limits.rate1_forks, p.limits.spc_forks, 1) + 1),
            "fork_position": p.stages,  # names the first fork; the later ones count up from it
            "paths": per_slot(p, data.StructLayout({**per_path, "frozen_bit": 1})),
        }
    )


def decision(p: CoreParameters) -> data.StructLayout:
    """The list after a node."""
    return data.StructLayout({"context": p.contexts, "paths": per_slot(p, path(p))})


def gap(p: CoreParameters) -> data.StructLayout:
    """How far the best dropped candidate lay behind the best kept one, at a fork of a full list."""
    return data.StructLayout({"context": p.contexts, "position": p.stages, "gap": p.metric_bits})


def finished_word(p: CoreParameters) -> data.StructLayout:
    """One word of every path, once all its nodes are decided."""
    per_path = {
        "codeword": p.pes,  # the word's own polar transform
        "ancestor": p.slots,  # the slot that the path had at the word before
    }
    return data.StructLayout(
        {
            "context": p.contexts,
            "word": range(p.words),
            "first": 1,  # the pass's first word; those before it are frozen, and never given out
            "last": 1,
            "in_retry": 1,
            "paths": per_slot(p, data.StructLayout(per_path)),
        }
    )


def path_word(p: CoreParameters) -> data.StructLayout:
    """One word of u of one path."""
    place = {"context": p.contexts, "in_retry": 1, "word": range(p.words), "slot": p.slots}
    return data.StructLayout({**place, "bits": p.pes, "ancestor": p.slots, "first": 1})


def outcome(p: CoreParameters) -> data.StructLayout:
    """How an attempt ended."""
    return data.StructLayout(
        {
            "context": p.contexts,
            "passed": 1,
            "chosen": p.slots,  # the best path that passes the CRC, or else the best path
            "best": p.slots,
            "last_word": range(p.words),
            **({"early_stop": 1} if p.stops_early else {}),  # as in its frame's control word
            **({"any_rnti": 1} if p.is_nr and p.guard else {}),  # likewise
        }
    )


def traceback(p: CoreParameters) -> data.StructLayout:
    """A path to read out of the survivor memory, and which of its context's two places it goes to."""
    return data.StructLayout({"context": p.contexts, "slot": p.slots, "last_word": range(p.words), "candidate": 1})


def judgement(p: CoreParameters) -> data.StructLayout:
    """What the guard makes of a path."""
    return data.StructLayout({"plausible": 1, "measures": p.measures})


def verdict(p: CoreParameters) -> data.StructLayout:
    """How a block stands after an attempt."""
    return data.StructLayout(
        {
            "context": p.contexts,
            "passed": 1,
            "retries": range(p.retries + 1),
            "candidate": 1,  # its bits are not the first attempt's best path
            "measures": p.measures,
        }
    )


def retry_request(p: CoreParameters) -> data.StructLayout:
    """A block that has failed after this many `retries`, and may have another. A 5G block has its own `limit`."""
    count = range(p.retries + 1)
    return data.StructLayout({"context": p.contexts, "retries": count, **({"limit": count} if p.is_nr else {})})


def leaves(p: CoreParameters) -> data.StructLayout:
    """The |L| of one word of a replay, or the news that it has `ended`."""
    magnitudes = data.ArrayLayout(p.llr_bits - 1, p.pes)
    return data.StructLayout({"word": range(p.words), "magnitudes": magnitudes, "ended": 1})
