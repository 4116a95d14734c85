"""The records that blocks exchange. A field marked one-hot has bit t set for a size of 2^t, and so equals that size."""

from amaranth.hdl import ShapeLike
from amaranth.lib import data, enum

from dlscl_rtl.spec.kinds import Kind
from dlscl_rtl.spec.parameters import CoreParameters


class Pass(enum.Enum, shape=2):  # type: ignore[call-arg]
    """What a context is to do next."""

    FIRST = 0  # a block's first attempt
    RETRY = 1
    REPLAY = 2  # follow the best path again, for its leaf LLRs
    GIVE_UP = 3  # nothing: no flip candidate is left


def llr(bits: int) -> data.StructLayout:
    """Sign and magnitude. A negative zero may occur, and counts as zero."""
    return data.StructLayout({"magnitude": bits - 1, "sign": 1})


def llr_word(p: CoreParameters) -> data.ArrayLayout:
    return data.ArrayLayout(llr(p.llr_bits), p.pes)


def channel_word(p: CoreParameters) -> data.ArrayLayout:
    return data.ArrayLayout(llr(p.channel_bits), p.pes)


def per_path(p: CoreParameters, shape: ShapeLike) -> data.ArrayLayout:
    return data.ArrayLayout(shape, p.list_size)


def metric(p: CoreParameters) -> data.StructLayout:
    """A path metric. An empty path has all ones, so that as a plain number it is the worst of all."""
    return data.StructLayout({"value": p.metric_bits, "empty": 1})


def table_entry(p: CoreParameters) -> data.StructLayout:
    """An entry of the node table. The node has 2^`stage` bits."""
    return data.StructLayout({"kind": Kind, "stage": range(p.word_stage + 1)})


def position(p: CoreParameters) -> data.StructLayout:
    """One position of u in a code that is being stored. They come from N - 1 down, so the `last` is position 0."""
    return data.StructLayout({"position": p.stages, "information": 1, "parity": 1, "last": 1})


def channel_write(p: CoreParameters) -> data.StructLayout:
    """Some neighbouring LLRs of the next block. They come in order."""
    return data.StructLayout(
        {
            "index": range(p.length // p.load_lanes),  # in units of `load_lanes` positions
            "llrs": data.ArrayLayout(llr(p.channel_bits), p.load_lanes),
            "counts": p.load_lanes,  # a bit for each lane: its position is not shortened
            "last": 1,
            "length": p.stages + 1,  # N
            "information_bits": p.stages + 1,  # K
            "has_rnti": 1,  # the block is a DCI
        }
    )


def options(p: CoreParameters) -> data.StructLayout:
    """How one block is to be decoded. A field has no bits in a core that lacks the capability."""
    return data.StructLayout(
        {
            "limit": p.retry_count,  # the most retries that it may have
            "early_stop": int(p.terminates_early),  # its attempts may be terminated early
            "systematic": int(p.systematic),
        }
    )


def job(p: CoreParameters) -> data.StructLayout:
    """A block whose LLRs are loaded. If it is `void`, they mean nothing, and it ends at once."""
    return data.StructLayout({"options": options(p), "void": 1})


def order(p: CoreParameters) -> data.StructLayout:
    """A pass that is to start."""
    return data.StructLayout(
        {
            "context": p.contexts,
            "bank": p.banks,
            "what": Pass,
            "position": p.stages,  # what a retry changes
            "retries": p.retry_count,  # of this block, this one included
        }
    )


def attempt(p: CoreParameters) -> data.StructLayout:
    """What a context is decoding."""
    return data.StructLayout(
        {
            "bank": p.banks,
            "options": options(p),
            "retries": p.retry_count,  # of this block, this one included
            "abortable": int(p.terminates_early),  # if it fails, nothing depends on the rest of it
            "position": p.stages * p.speculates,  # what it changes; kept until it is known whether it counts
        }
    )


def node(p: CoreParameters) -> data.StructLayout:
    """A node of one attempt's tree."""
    return data.StructLayout(
        {
            "context": p.contexts,
            "bank": p.banks,
            "kind": Kind,
            "size": p.word_stage + 1,  # one-hot
            "position": p.stages + 1,
            "first": 1,  # it opens the pass: all bits before it are frozen
            "after_decision": 1,  # a node unit decided the node before; if not, there is still only one path
            "previous_size": p.word_stage + 1,  # one-hot
            "in_retry": 1,
            "in_replay": 1,
            "flipped": 1,  # a known node whose last bit is the one that this retry flips
            "feeds_parity": int(p.has_parity),  # its last bit enters the 5G parity register
            "merged": int(p.merges_f),  # its last step gives its parent's LLRs, and the dispatch adds the f
        }
    )


def visit(p: CoreParameters) -> data.StructLayout:
    """A node as the node decoder sees it. Its LLRs come in the cycle after it `closes`."""
    return data.StructLayout(
        {
            "node": node(p),
            "opens": 1,  # the list is that after the node before, with the origins of its paths
            "closes": 1,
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
            "next_source": p.stages,  # one-hot: the stage that this attempt's next step reads
            "opens": 1,  # the node's first step, which takes over the decision of the node before
            "closes": 1,  # the node's last step
            "node": node(p),
        }
    )


def word_turn(p: CoreParameters) -> data.StructLayout:
    """A context's turn in the word unit."""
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
    """What a path takes along when a fork gives it another index. All else follows once, at the next node."""
    return data.StructLayout(
        {
            "metric": metric(p),
            "codeword": p.limits.size,  # of the node; a short one is spread evenly, with junk in between
            "origin": p.path_indices,  # the index that the path had when the node began
            "owner": p.path_indices,  # the index of the LLR memory that holds the operands of its next step
        }
    )


def node_request(p: CoreParameters) -> data.StructLayout:
    """All that a node unit needs to decide one node."""
    lanes = p.limits.size
    fields = {"llrs": data.ArrayLayout(llr(p.llr_bits), lanes), "metric": metric(p), "owner": p.path_indices}
    return data.StructLayout(
        {
            "context": p.contexts,
            "used": lanes,  # the lanes that the node's LLRs are spread over
            "repeats": 1,  # these two as in the table of kinds
            "repairs": 1,
            "frozen": 1,  # the node has no information bit: its codeword is zero
            "forks": range(max(p.limits.rate1_forks, p.limits.spc_forks, 1) + 1),
            "fork_position": p.stages,  # names the first fork; the later ones count up from it
            "paths": per_path(p, data.StructLayout(fields)),
        }
    )


def decision(p: CoreParameters) -> data.StructLayout:
    """The list after a node."""
    return data.StructLayout({"context": p.contexts, "paths": per_path(p, path(p))})


def gap(p: CoreParameters) -> data.StructLayout:
    """How far the best dropped candidate lay behind the best kept one, at a fork of a full list."""
    return data.StructLayout({"context": p.contexts, "position": p.stages, "gap": p.metric_bits})


def finished_word(p: CoreParameters) -> data.StructLayout:
    """One word of every path, once all its nodes are decided."""
    fields = {
        "codeword": p.pes,  # the word's own polar transform
        "ancestor": p.path_indices,  # the index that the path had at the word before
    }
    return data.StructLayout(
        {
            "context": p.contexts,
            "bank": p.banks,
            "word": range(p.words),
            "first": 1,  # the pass's first word; those before it are frozen, and never given out
            "last": 1,
            "in_retry": 1,
            "paths": per_path(p, data.StructLayout(fields)),
        }
    )


def checked_paths(p: CoreParameters) -> data.ArrayLayout:
    """One word of u of some paths, that of v if it differs, and the index that each had at the word before."""
    fields = {"bits": p.pes, "unprecoded": p.pes * p.convolves, "ancestor": p.path_indices}
    return data.ArrayLayout(data.StructLayout(fields), p.checked_paths)


def decided_word(p: CoreParameters) -> data.StructLayout:
    """A `finished_word` whose transform is undone: the `group` of its paths that the checker takes in a cycle."""
    place = {name: each.shape for name, each in finished_word(p) if name != "paths"}
    return data.StructLayout({**place, "group": range(p.list_size // p.checked_paths), "paths": checked_paths(p)})


def outcome(p: CoreParameters) -> data.StructLayout:
    """How an attempt's CRC check ended."""
    return data.StructLayout(
        {
            "context": p.contexts,
            "passed": 1,
            "chosen": p.path_indices,  # the best path that passes the CRC, or else the best path
            "best": p.path_indices,
            "last_word": range(p.words),
            "mask": p.mask_bits,  # the RNTI that the chosen path's CRC names
            "any_rnti": int(p.guard and p.mask_bits > 0),  # its block is for any RNTI, so the guard offers fewer words
        }
    )


def traceback(p: CoreParameters) -> data.StructLayout:
    """A path to read out of the survivor memory."""
    return data.StructLayout(
        {
            "context": p.contexts,
            "path_index": p.path_indices,
            "last_word": range(p.words),
            "bank": p.banks,
            "candidate": 1,  # it is not the first attempt's best path, which is the result if nothing is accepted
            "systematic": int(p.systematic),
        }
    )


def traced_word(p: CoreParameters) -> data.StructLayout:
    """One word of the path that a `traceback` reads."""
    return data.StructLayout(
        {"path": traceback(p), "word": range(p.words), "bits": p.pes, "unprecoded": p.pes * p.convolves}
    )


def judgement(p: CoreParameters) -> data.StructLayout:
    """What the guard makes of a path."""
    return data.StructLayout({"plausible": 1, "measures": p.measures})


def selection(p: CoreParameters) -> data.StructLayout:
    """The path that is a block's result so far."""
    return data.StructLayout(
        {"bank": p.banks, "passed": 1, "candidate": 1, "measures": p.measures, "mask": p.mask_bits}
    )


def evaluation(p: CoreParameters) -> data.StructLayout:
    """An attempt whose path has `passed` the CRC and the guard, or has not."""
    return data.StructLayout({"context": p.contexts, "attempt": attempt(p), "passed": 1})


def retry_request(p: CoreParameters) -> data.StructLayout:
    """An attempt that has failed. In a core that speculates, its block may have `started` retries beyond it."""
    return data.StructLayout(
        {"context": p.contexts, "attempt": attempt(p), "started": p.retry_count if p.speculates else 0}
    )


def ending(p: CoreParameters) -> data.StructLayout:
    """A block that gets no further attempt."""
    return data.StructLayout({"bank": p.banks, "retries": p.retry_count})


def retry_answer(p: CoreParameters) -> data.StructLayout:
    """What the retry unit wants a context to do next."""
    return data.StructLayout(
        {
            "context": p.contexts,
            "what": Pass,
            "position": p.stages,  # what a retry changes
            "is_leaf": 1,  # the retry gives no new flip candidates
            "started": p.retry_count if p.speculates else 0,  # the block's retries before this one
        }
    )


def payload_row(p: CoreParameters) -> data.StructLayout:
    """Where in u, or in a systematic codeword, the next bits of a block's payload lie.

    Bit n of a frame's payload travels on lane n modulo `payload_lanes`. So a row that leaves its last lane unused is
    followed by one that starts at the next lane.
    """
    return data.StructLayout(
        {
            "positions": data.ArrayLayout(p.stages, p.payload_lanes),
            "used": p.payload_lanes,
            "is_padding": 1,  # these bits are not sent, and must be zero; such rows come first
            "last": 1,
        }
    )


def leaves(p: CoreParameters) -> data.StructLayout:
    """The |L| of one word of a replay, or the news that it has `ended`."""
    magnitudes = data.ArrayLayout(p.llr_bits - 1, p.pes)
    return data.StructLayout({"word": range(p.words), "magnitudes": magnitudes, "ended": 1})
