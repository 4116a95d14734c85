"""The polar transform of a fixed code, in one register."""

from collections.abc import Sequence

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped
from amaranth.utils import exact_log2

from dlscl.codes.rate_matching import RateMatching
from dlscl_rtl.encoder.elastic_queue import ElasticQueue
from dlscl_rtl.encoder.fixed.message_register import message
from dlscl_rtl.encoder.ports import EncoderPorts
from dlscl_rtl.logic.storage import delayed


def transform_cycles(length: int, *, systematic: bool) -> int:
    """From taking a message until its first beat is shifted out."""
    return (exact_log2(length) + 1) * (1 + systematic) + 1


def period_of(sources: np.ndarray) -> list[int]:
    """The shortest start of a pattern whose repetition gives all of it."""
    repeats = (int(at) for at in np.flatnonzero(sources == sources[0])[1:])
    period = next((at for at in repeats if np.array_equal(sources[at:], sources[:-at])), len(sources))
    return [int(position) for position in sources[:period]]


class TransformRegister(wiring.Component):
    """Loads u into a register of N bits, turns it into `polar_transform(u)` there, and shifts the codeword out.

    Each cycle does one stage of butterflies on the register's two halves and shuffles the result like a deck of cards.
    That brings the next stage's pairs into the same places, so all stages share one wiring, and log₂ N shuffles restore
    the order. A systematic code is transformed twice, with its frozen positions cleared in between.

    Rate matching is only wiring, and takes no cycle. The shift passes through the flip-flops in the order in which
    their positions are sent, and closes into a ring if the pattern repeats. A position that one period of the pattern
    sends twice gets a second flip-flop.

    Ports:
        i: Messages. One with an error becomes one beat of zeros.
        o: The beats of their codewords.
    """

    def __init__(
        self, ports: EncoderPorts, pattern: RateMatching, positions: Sequence[int], *, systematic: bool
    ) -> None:
        self.ports, self.pattern, self.positions, self.systematic = ports, pattern, positions, systematic
        super().__init__(
            {"i": In(stream.Signature(message(ports, len(positions)))), "o": Out(stream.Signature(ports.coded_beat))}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        width, coded, stages = self.ports.coded_per_beat, len(self.pattern.sources), exact_log2(self.pattern.length)
        queue = m.submodules.queue = ElasticQueue(self.ports.coded_beat, latency=1)
        connect(m, queue.o, flipped(self.o))

        # Each of these drives the whole register, so it comes straight from a flip-flop.
        loading, transforming, clearing, shifting = (
            Signal(name=name) for name in ("loading", "transforming", "clearing", "shifting")
        )
        period = period_of(self.pattern.sources)
        head = self._register(m, period, loading, clearing, transforming, shifting)

        taken, beat = delayed(m, self.i.payload, "taken", enable=loading), queue.i.payload
        stages_left = Signal(range(stages))
        beats_left = Signal(range(-(-coded // width)))
        is_first_pass = Signal()
        if (rest := coded % width) and len(period) < coded:  # a ring brings no zeros to fill the last beat up
            head = Cat(head[:rest], Mux(beats_left == 0, 0, head[rest:]))
        m.d.comb += [
            self.i.ready.eq(loading),
            queue.i.valid.eq(shifting),
            beat.data.eq(Mux(taken.length_error, 0, head)),
            beat.last.eq(taken.length_error | (beats_left == 0)),
            beat.id.eq(taken.tag),
            beat.user.length_error.eq(taken.length_error),
        ]
        m.d.sync += [loading.eq(0), clearing.eq(0), shifting.eq(0)]
        with m.If(loading | clearing):
            m.d.sync += [transforming.eq(1), stages_left.eq(stages - 1), is_first_pass.eq(loading & self.systematic)]
        with m.FSM():
            with m.State("IDLE"):
                with m.If(self.i.valid):
                    m.d.sync += loading.eq(1)
                    m.next = "TRANSFORM"
            with m.State("TRANSFORM"):
                m.d.sync += beats_left.eq(-(-coded // width) - 1)
                with m.If(transforming):
                    m.d.sync += [stages_left.eq(stages_left - 1), transforming.eq(stages_left != 0)]
                with m.If(transforming & (stages_left == 0) & is_first_pass):
                    m.d.sync += clearing.eq(1)
                with m.Elif(transforming & (stages_left == 0)):
                    m.next = "SEND"
            with m.State("SEND"):
                m.d.sync += beats_left.eq(beats_left - shifting)
                with m.If(shifting & beat.last):
                    m.next = "IDLE"
                with m.Else():
                    m.d.sync += shifting.eq(queue.has_room)
        return m

    def _register(
        self, m: Module, period: list[int], loading: Value, clearing: Value, transforming: Value, shifting: Value
    ) -> Value:
        """Returns the bits that are sent next."""
        width, length = self.ports.coded_per_beat, self.pattern.length
        chain: list[int] = []  # the flip-flop of each bit of the period
        copied: list[int] = []  # the position of each flip-flop beyond N
        unused = set(range(length))
        for position in period:
            chain.append(position if position in unused else length + len(copied))
            copied += [] if position in unused else [position]
            unused.discard(position)
        repeats = len(period) < len(self.pattern.sources)
        passing = chain + [chain[at % len(chain)] for at in range(width * repeats)]

        bits = Signal(length + len(copied), reset_less=True)
        zero = Const(0, 1)
        placed = dict(zip(self.positions, self.i.payload.bits, strict=True))
        with m.If(loading):
            m.d.sync += bits.eq(Cat(placed.get(position, zero) for position in range(length)))
        with m.Elif(clearing):
            m.d.sync += bits.eq(bits & sum(1 << position for position in placed))
        with m.Elif(transforming):
            halves = zip(bits[: length // 2], bits[length // 2 : length], strict=True)
            mixed = [bit for first, second in halves for bit in (first ^ second, second)]
            m.d.sync += bits.eq(Cat(*mixed, *(mixed[position] for position in copied)))
        with m.Elif(shifting):
            behind = dict(zip(chain, passing[width:], strict=False))
            m.d.sync += bits.eq(Cat(bits[behind[at]] if at in behind else zero for at in range(len(bits))))
        return Cat(bits[at] for at in passing[:width])
