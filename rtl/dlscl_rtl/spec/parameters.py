"""What a core is built for."""

from dataclasses import dataclass, replace

from amaranth.lib import data
from amaranth.utils import ceil_log2, exact_log2

from dlscl.decoding.nodes import NodeLimits
from dlscl_rtl.guard.formats import MEASURES
from dlscl_rtl.spec.precoding import Feedback


@dataclass(frozen=True, kw_only=True)
class Capabilities:
    """What a code source asks of the core. Each is independent of the others, and costs nothing unless it is set."""

    length: int  # the largest N
    shortest: int  # the smallest N; a fixed code has only one
    check_bits: int  # of the longest CRC
    most_payload: int  # the bits of the longest result
    load_lanes: int  # the LLRs that are loaded in a cycle
    payload_lanes: int  # the payload bits that are read in a cycle
    mask_bits: int = 0  # the last bits of a CRC that an RNTI may mask
    walks: bool = False  # the CRC is checked by information bit, which takes longer but needs no table by position
    terminates_early: bool = False  # some CRC bits lie amid the payload, so that an attempt can fail before its end
    has_segments: bool = False  # a frame may be two blocks
    precoder: Feedback | None = None  # codes may have the dynamic frozen bits that this shift register gives
    systematic: bool = False  # a block's payload may have to be read from its codeword


@dataclass(frozen=True, kw_only=True)
class CoreParameters(Capabilities):
    """The sizes of a core.

    Stage t of the decoding tree holds vectors of 2^t LLRs. A word is `pes` consecutive positions of such a vector,
    or of u. A block keeps its channel LLRs, its code and its result under the number of its bank. An attempt keeps its
    state under the number of its context.
    """

    pes: int  # P, for each path
    list_size: int
    limits: NodeLimits
    channel_bits: int
    llr_bits: int
    metric_bits: int
    input_shift: int = 0  # the fraction bits that an LLR at the port has beyond those of a channel LLR
    frames: int = 1  # the number of contexts
    frames_per_unit: int = 4  # that share a node unit; a power of two
    retries: int = 0
    waves: tuple[int, ...] = (1,)  # how many retries are chosen at a time; the last size repeats
    forces_bits: bool = False  # a pass can follow the first attempt's best path, to replay it or to flip one bit
    shifts_pruning: bool = False  # a fork can keep its dropped candidates, and reports its gap
    guard: bool = False
    merges_f: bool = False  # the last f before a node is computed behind the PE tree, and takes no step
    word_unit: bool = False  # a unit of its own decodes the stages below a word
    lowest_stage: int = 0  # that the PE tree computes

    @property
    def at_tree(self) -> "CoreParameters":
        """The core as its PE tree sees it. With a word unit, every node is a word, and one unit decides them all."""
        if not self.word_unit:
            return self
        limits, frames = replace(self.limits, size=self.pes), 1 << ceil_log2(self.frames)
        return replace(self, limits=limits, word_unit=False, lowest_stage=self.word_stage, frames_per_unit=frames)

    @property
    def at_nodes(self) -> "CoreParameters":
        """The core as its node units see it. A word unit gives them just as many lanes as the largest node has."""
        return replace(self, pes=self.limits.size, word_unit=False) if self.word_unit else self

    @property
    def has_parity(self) -> bool:
        """Whether codes may have parity-check bits, as 5G's do."""
        return bool(self.precoder and self.precoder.recursive)

    @property
    def convolves(self) -> bool:
        """Whether u is a convolution of the bits that carry the payload, as in a PAC code."""
        return bool(self.precoder and not self.precoder.recursive)

    @property
    def has_waves(self) -> bool:
        return self.waves != (1,)

    @property
    def speculates(self) -> bool:
        """Whether a retry may start before the one ahead of it has failed."""
        return self.has_waves and self.frames > 1

    @property
    def overlaps_rate0(self) -> bool:
        """Whether a lone attempt runs on while a rate-0 node is decided. It can if that changes only the metrics."""
        return self.frames == 1 and self.list_size > 1 and not self.convolves

    @property
    def input_bits(self) -> int:
        return self.channel_bits + self.input_shift

    @property
    def stages(self) -> int:
        return exact_log2(self.length)

    @property
    def word_stage(self) -> int:
        """The stage whose vectors are one word long."""
        return exact_log2(self.pes)

    @property
    def node_stage(self) -> int:
        """The stage of the largest node."""
        return exact_log2(self.limits.size)

    @property
    def words(self) -> int:
        return self.length // self.pes

    @property
    def path_indices(self) -> range:
        """The places in the list. A path changes its index only at a fork."""
        return range(self.list_size)

    @property
    def contexts(self) -> range:
        return range(self.frames)

    @property
    def banks(self) -> range:
        """One more than there are contexts: a block is loaded into it, or its result is read, while others decode."""
        return range(self.frames + 1)

    @property
    def retry_count(self) -> range:
        return range(self.retries + 1)

    @property
    def waiting_room(self) -> int:
        """The depth of a queue with at most one entry for each context. A lone attempt never meets a busy block."""
        return self.frames * (self.frames > 1)

    @property
    def node_units(self) -> int:
        return -(-self.frames // self.frames_per_unit)

    @property
    def checked_paths(self) -> int:
        """The paths that the CRC checker takes in a cycle."""
        return self.list_size if self.walks else 1

    @property
    def measures(self) -> data.StructLayout:
        """What the guard says of a result."""
        return MEASURES if self.guard else data.StructLayout({})

    @property
    def forks(self) -> bool:
        """Whether paths have metrics and fork. Plain SC just takes each node's likeliest word."""
        return self.list_size > 1 or self.shifts_pruning

    @property
    def traces_back(self) -> bool:
        """Whether the chosen path is read out of a survivor memory. A lone path need not always be."""
        return self.list_size > 1 or self.guard or self.systematic or self.speculates
