"""What the blocks around the core agree on: a frame's way from the front end to its result."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.ports.axi import PortParameters
from dlscl_rtl.ports.registers import host_access
from dlscl_rtl.spec import checking, layouts, signatures
from dlscl_rtl.spec.parameters import CoreParameters

FEWEST_REORDERED, MOST_REORDERED = 32, 256  # results
MOST_REORDERED_BITS = 2**17  # eight block RAMs

# The lines of a docstring for `Framing.front_end` and `Framing.code_tables`.
FRONT_END_LINES = """
        i: Beats of LLRs.
        may_load: From the core: a block may begin.
        load: The block's LLRs.
        o: Each block, in the cycle after its last LLRs.
        tables: To the code source's tables."""
CODE_TABLES_LINES = """
        front_end: From the code source's front end.
        host: The host's writes, in a build with an AXI4-Lite port.
        admitted: The bank of the block that the front end offers, in the cycle in which that block is taken.
        released: A bank whose result has been read.
        tree, nodes: A code's tree and its nodes.
        crc: A code's CRC.
        learned: The table that ranks a code's retries, in a core with retries.
        payload: Where a block's payload lies."""


class FrameCycles(NamedTuple):
    """What the front end and the tables take for a frame of the design's own code."""

    loading: int  # from its last LLR until its first block is offered to the core
    interval: int  # from frame to frame, if the core takes each block at once
    rows: list[list[int]]  # for each block, the payload bits that each cycle of its read-out gives
    written: int = 0  # from a block's last write to the core until it is offered
    segment_interval: int = 0  # from its first block to its second
    setup: int | None = None  # how much longer `loading` is if the code must first be set up; None if it never must
    bank_held: int = 0  # how long a block takes to load once a bank is free


@dataclass(frozen=True, kw_only=True)
class Framing:
    """The sizes of a decoder around its core."""

    core: CoreParameters
    ports: PortParameters
    reorders: bool = False  # results can overtake each other, and a reorder buffer puts that right
    usual_payload: int  # the size of result that the reorder buffer has room for in every row

    @property
    def reorder_rows(self) -> int:
        """How many results the reorder buffer holds: a power of two.

        During each retry of one frame, every other context finishes about one of its own.
        """
        if not self.reorders:
            return 1
        overtaking = 1 << ceil_log2(self.core.frames * max(self.core.retries, 2))
        room = MOST_REORDERED_BITS >> ceil_log2(self.usual_payload)
        return max(min(overtaking, room, MOST_REORDERED), FEWEST_REORDERED)

    @property
    def most_beats(self) -> int:
        return -(-self.core.most_payload // self.ports.bits_per_beat)

    @property
    def reorder_beats(self) -> int:
        """The beats of payload that the reorder buffer holds: a power of two."""
        usual = -(-self.usual_payload // self.ports.bits_per_beat)
        return 1 << ceil_log2(max(self.reorder_rows * usual, 4 * self.most_beats)) if self.reorders else 1

    @cached_property
    def place(self) -> data.StructLayout:
        """Where a result goes in the reorder buffer: its sequence number, and the place of its first beat."""
        return data.StructLayout({"sequence": range(self.reorder_rows), "beat": range(self.reorder_beats)})

    @cached_property
    def allocation(self) -> wiring.Signature:
        """With `valid`, a frame whose beats count up to `last_beat` takes `place`. It may only if there is room."""
        return wiring.Signature(
            {"valid": Out(1), "last_beat": Out(range(self.most_beats)), "has_room": In(1), "place": In(self.place)}
        )

    @cached_property
    def block(self) -> data.StructLayout:
        """A block that is loaded. After a `length_error` or a `control_error` its LLRs mean nothing."""
        segments = int(self.core.has_segments)
        return data.StructLayout(
            {
                "options": layouts.options(self.core),
                "tag": self.ports.tag_bits,
                "erased": 1,
                "length_error": 1,
                "control_error": 1,
                "leads": segments,  # the first of its frame's two segments
                "second": segments,
                "last_beat": range(self.most_beats),  # of the frame's result, if it has no error
            }
        )

    @cached_property
    def report(self) -> data.StructLayout:
        """A block that is decoded. The `summary` of one that `leads` is not yet that of its frame."""
        return data.StructLayout(
            {
                "bank": self.core.banks,
                "candidate": 1,
                "leads": int(self.core.has_segments),
                "withholds": int(self.core.terminates_early),  # unless it is accepted, its payload and measures are 0
                "place": self.place,
                "summary": self.ports.summary,
            }
        )

    @cached_property
    def placed_beat(self) -> data.StructLayout:
        return data.StructLayout({"beat": self.ports.result, "place": self.place})

    def front_end(self, link: wiring.Signature) -> dict[str, wiring.Member]:
        """The ports of every front end. `link` is its code source's own affair."""
        return {
            "i": In(stream.Signature(self.ports.llr_beat)),
            "may_load": In(1),
            "load": Out(pulses(layouts.channel_write(self.core))),
            "o": Out(stream.Signature(self.block)),
            "tables": Out(link),
        }

    def code_tables(self, link: wiring.Signature, learned: wiring.Signature | None) -> dict[str, wiring.Member]:
        """The ports of every code source's tables. `learned` says how the retry unit reads its rows."""
        p = self.core
        return {
            "front_end": In(link),
            **({"host": In(host_access())} if self.ports.has_registers else {}),
            "admitted": In(pulses(p.banks)),
            "released": In(pulses(p.banks)),
            "tree": In(signatures.tree_lookup(p)),
            "nodes": In(signatures.node_lookup(p)),
            "crc": In(checking.crc_lookup(p)),
            **({"learned": In(signatures.learned_lookup(p, learned))} if learned is not None else {}),
            "payload": In(signatures.payload_lookup(p)),
        }
