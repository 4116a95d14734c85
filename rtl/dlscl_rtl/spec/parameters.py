"""What a core is built for."""

from dataclasses import dataclass, replace

from amaranth.lib import data
from amaranth.utils import ceil_log2, exact_log2

from dlscl.decoding.nodes import NodeLimits
from dlscl_rtl.guard.formats import MEASURES


@dataclass(frozen=True, kw_only=True)
class CoreParameters:
    """The sizes of a core.

    Stage t of the decoding tree holds vectors of 2^t LLRs. A word is `pes` consecutive positions of such a vector,
    or of u. A context is the number under which a frame in flight keeps its state.
    """

    length: int  # the largest N
    shortest: int  # the smallest N; a fixed code has only one
    pes: int  # P, for each path
    list_size: int
    limits: NodeLimits
    channel_bits: int
    llr_bits: int
    metric_bits: int
    check_bits: int
    input_shift: int = 0  # the fraction bits that an LLR at a 5G port has beyond those of a channel LLR
    frames: int = 1
    frames_per_unit: int = 4  # that share a node unit; a power of two
    retries: int = 0
    flips: bool = False  # retries follow the best path and flip a bit
    inverts: bool = False  # retries invert prunings
    guard: bool = False
    has_segments: bool = False  # a frame may be two blocks
    has_parity: bool = False  # codes may have 5G's parity-check bits
    systematic: bool = False  # the payload is read from the codeword
    word_unit: bool = False  # a unit of its own decodes the stages below a word
    lowest_stage: int = 0  # that the PE tree computes

    @property
    def above_word(self) -> "CoreParameters":
        """A core with a word unit as its PE tree sees it: every node is a word, and one unit decides them all."""
        limits, frames = replace(self.limits, size=self.pes), 1 << ceil_log2(self.frames)
        return replace(self, limits=limits, word_unit=False, lowest_stage=self.word_stage, frames_per_unit=frames)

    @property
    def at_nodes(self) -> "CoreParameters":
        """The core as its node units see it. A word unit gives them just as many lanes as the largest node has."""
        return replace(self, pes=self.limits.size, word_unit=False) if self.word_unit else self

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
    def slots(self) -> range:
        """The places in the list. A path moves to another slot only at a fork."""
        return range(self.list_size)

    @property
    def contexts(self) -> range:
        return range(self.frames)

    @property
    def node_units(self) -> int:
        return -(-self.frames // self.frames_per_unit)

    @property
    def measures(self) -> data.StructLayout:
        """What the guard says of a result."""
        return MEASURES if self.guard else data.StructLayout({})

    @property
    def forks(self) -> bool:
        """Whether paths have metrics and fork. Plain SC just takes each node's likeliest word."""
        return self.list_size > 1 or self.inverts

    @property
    def is_nr(self) -> bool:
        """Whether it is a 5G core, whose code changes from block to block."""
        return self.has_segments

    @property
    def stops_early(self) -> bool:
        """Whether a pass can be cut short. Only 5G spreads CRC bits over a block."""
        return self.has_segments

    @property
    def traces_back(self) -> bool:
        """Whether the chosen path is read out of a survivor memory. A fixed code's lone path, only for its codeword."""
        return self.list_size > 1 or self.guard or self.systematic or self.is_nr
