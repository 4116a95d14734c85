"""What an unrolled decoder is built for, and the records that its blocks exchange."""

from dataclasses import dataclass
from functools import cached_property
from math import comb

from amaranth.lib import data
from amaranth.utils import exact_log2

from dlscl.codes.polar import PolarCode
from dlscl.decoding.inversion_costs import COST_FRACTION_BITS
from dlscl.decoding.nodes import Node, partition
from dlscl.design.description import Design
from dlscl.errors import DlsclError
from dlscl_rtl.ports.axi import PortParameters
from dlscl_rtl.spec.layouts import llr

MAX_LENGTH = 1024


def why_refused(design: Design) -> str | None:
    """What keeps the design from being unrolled, and what to do about it."""
    decoder, length, interval = design.decoder, design.polar.length, design.hardware.interval
    if design.arithmetic.kind != "fixed":
        return 'needs arithmetic.kind = "fixed": floating point is for the model only'
    if design.code.nr:
        return "lays out one fixed code and has no rate recovery, so it cannot take code.nr"
    if design.hardware.codes:
        return "lays out one fixed code, so it cannot take hardware.codes"
    if design.code.pattern or design.scheme.coded_bits != length:
        return "has no rate recovery, so it cannot take code.coded or code.pattern"
    if design.numbers.input_shift:
        return "has no rate recovery, so it cannot take arithmetic.input_bits"
    if length > MAX_LENGTH:
        return f"goes up to code.length = {MAX_LENGTH}, not {length}"
    if decoder.list_size != 1:
        return f"keeps one path, so it needs decoder.list_size = 1, not {decoder.list_size}; retries can make up for it"
    if decoder.guard:
        return "needs decoder.guard = false: the guard takes many cycles to calibrate each frame"
    if interval > length // 2:
        return f"needs a hardware.interval of at most half of code.length, {length // 2}, not {interval}"
    if decoder.retries and decoder.strategy == "flip":
        if design.flip_metric != "llr":
            return f'cannot rank flips by "{design.flip_metric}" at its speed: set decoder.strategy = "prune"'
        if design.node_limits.size > 1:
            return 'cannot split a fast node at a flipped bit: set decoder.strategy = "prune" or decoder.nodes = "leaf"'
    return None


@dataclass(frozen=True, kw_only=True)
class RetryParameters:
    """How retries are ranked, as `InversionCosts.rank` does. Forks are numbered from 1 in decoding order; 0 is none."""

    limit: int  # the retries of a frame that never passes
    depth: int
    positions: tuple[int, ...]  # the position in u that names each fork
    offsets: tuple[int, ...]  # of each fork
    penalties: tuple[int, ...]
    fraction_bits: int
    metric_bits: int
    gap_bits: int

    @classmethod
    def of(cls, design: Design, nodes: dict[int, Node]) -> "RetryParameters":
        decoder, arithmetic = design.decoder, design.arithmetic
        positions = [position for node in nodes.values() for position in node.forks]
        if decoder.strategy == "prune":
            depth, metric_bits = decoder.depth, arithmetic.metric_bits
            offsets, penalties = (table.tolist() for table in design.inversion_costs.tables(design.numbers))
        else:
            # On one path, flipping a leaf is shifting its pruning, and its |L| is the gap if no metric saturates.
            depth, metric_bits = 1, arithmetic.llr_bits - 1
            offsets, penalties = [0] * design.polar.length, [0]
        # Each set of forks is a flip candidate once, so a small code may run out of them.
        candidates = sum(comb(len(positions), count) for count in range(1, depth + 1))
        limits = design.node_limits
        summed = max(limits.repetition_size, min(limits.size, 2))  # the most LLRs in one penalty
        return cls(
            limit=min(decoder.retries, candidates),
            depth=depth,
            positions=tuple(positions),
            offsets=tuple(offsets[position] for position in positions),
            penalties=tuple(penalties),
            fraction_bits=arithmetic.fraction_bits,
            metric_bits=metric_bits,
            gap_bits=min(metric_bits, arithmetic.llr_bits - 1 + exact_log2(summed)),
        )

    @property
    def forks(self) -> int:
        return len(self.positions)

    @property
    def fork_bits(self) -> int:
        return self.forks.bit_length()

    @property
    def increment_bits(self) -> int:
        """Of what one more flip adds to a cost."""
        return (self._largest_increment + self.forks * max(self.penalties)).bit_length()

    @property
    def cost_bits(self) -> int:
        """All ones is more than any cost, and stands for no flip candidate."""
        return (self.depth * self._largest_increment + self.forks * max(self.penalties) + 1).bit_length()

    @property
    def _largest_increment(self) -> int:
        return ((1 << self.gap_bits) - 1 << COST_FRACTION_BITS) + max(self.offsets)

    @cached_property
    def gaps(self) -> data.ArrayLayout:
        return data.ArrayLayout(self.gap_bits, self.forks)

    @cached_property
    def flips(self) -> data.ArrayLayout:
        """The forks that an attempt flips, the last one first."""
        return data.ArrayLayout(self.fork_bits, self.depth)

    @cached_property
    def candidate(self) -> data.StructLayout:
        """An attempt's own flips and one more `fork`."""
        return data.StructLayout({"cost": self.cost_bits, "fork": self.fork_bits})

    @cached_property
    def attempt(self) -> data.StructLayout:
        """A first attempt is all zeros. A retry is a flip candidate of the attempt whose number is `parent`."""
        numbers = range(self.limit + 1)
        return data.StructLayout({"number": numbers, "parent": numbers, "cost": self.cost_bits, "flips": self.flips})


@dataclass(frozen=True, kw_only=True, eq=False)
class UnrolledParameters:
    """The sizes of an unrolled decoder.

    A frame starts every `interval` cycles. Long vectors use that time: they pass as so many slices, one in each cycle,
    and slice j holds the positions j, j + interval, j + 2·interval and so on.
    """

    code: PolarCode
    nodes: dict[int, Node]  # by position
    bit_reversed: bool
    interval: int
    channel_bits: int
    llr_bits: int
    ports: PortParameters
    retries: RetryParameters | None
    reorders: bool

    @classmethod
    def of(cls, design: Design) -> "UnrolledParameters":
        if reason := why_refused(design):
            raise DlsclError(f'hardware.architecture = "unrolled" {reason}')
        code, hardware, channel_bits = design.polar, design.hardware, design.arithmetic.channel_bits
        nodes = partition(code, design.node_limits)
        retries = RetryParameters.of(design, nodes) if design.decoder.retries else None
        ports = PortParameters(
            llrs_per_beat=code.length,
            lane_bits=8 if channel_bits <= 8 else 16,
            bits_per_beat=8 * -(-design.scheme.payload_bits // 8),
            tag_bits=hardware.tag_bits,
        )
        return cls(
            code=code,
            nodes=nodes,
            bit_reversed=design.code.bit_reversed,
            interval=hardware.interval,
            channel_bits=channel_bits,
            llr_bits=design.arithmetic.llr_bits,
            ports=ports,
            retries=retries,
            reorders=retries is not None and hardware.in_order,
        )

    @property
    def payload_bits(self) -> int:
        return len(self.code.payload_positions)

    @property
    def retry_limit(self) -> int:
        return self.retries.limit if self.retries else 0

    @cached_property
    def channel_slice(self) -> data.ArrayLayout:
        return data.ArrayLayout(llr(self.channel_bits), self.code.length // self.interval)

    @cached_property
    def frame(self) -> data.StructLayout:
        """What is known of a frame before it is decoded."""
        return data.StructLayout({"tag": self.ports.tag_bits, "erased": 1, "length_error": 1})

    @cached_property
    def job(self) -> data.StructLayout:
        """One pass of a frame through the tree."""
        return data.StructLayout({"frame": self.frame, "attempt": self.retries.attempt if self.retries else 0})

    @cached_property
    def result(self) -> data.StructLayout:
        counts = {"crc_ok": 1, "attempts": range(self.retry_limit + 2)}
        return data.StructLayout({"payload": self.payload_bits, "frame": self.frame, **counts})
