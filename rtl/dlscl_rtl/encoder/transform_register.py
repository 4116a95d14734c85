"""The polar transform of a fixed code, in one register."""

from collections.abc import Sequence

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped
from amaranth.utils import exact_log2

from dlscl_rtl.encoder.elastic_queue import ElasticQueue
from dlscl_rtl.encoder.message_register import message
from dlscl_rtl.encoder.ports import EncoderPorts
from dlscl_rtl.logic.storage import delayed


def transform_cycles(length: int, *, systematic: bool) -> int:
    """From taking a message until its first beat is shifted out."""
    return (exact_log2(length) + 1) * (1 + systematic) + 1


class TransformRegister(wiring.Component):
    """Loads u into a register of N bits, turns it into `polar_transform(u)` there, and shifts the codeword out.

    Each cycle does one stage of butterflies on the register's two halves and shuffles the result like a deck of cards.
    That brings the next stage's pairs into the same places, so all stages share one wiring, and log₂ N shuffles restore
    the order. A systematic code is transformed twice, with its frozen positions cleared in between.

    Ports:
        i: Messages. One with an error becomes one beat of zeros.
        o: The beats of their codewords.
    """

    def __init__(self, ports: EncoderPorts, length: int, positions: Sequence[int], *, systematic: bool) -> None:
        self.ports, self.length, self.positions, self.systematic = ports, length, positions, systematic
        super().__init__(
            {"i": In(stream.Signature(message(ports, len(positions)))), "o": Out(stream.Signature(ports.coded_beat))}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        width, length, stages = self.ports.coded_per_beat, self.length, exact_log2(self.length)
        queue = m.submodules.queue = ElasticQueue(self.ports.coded_beat, latency=1)
        connect(m, queue.o, flipped(self.o))

        # Each of these drives the whole register, so it comes straight from a flip-flop.
        loading, transforming, clearing, shifting = (
            Signal(name=name) for name in ("loading", "transforming", "clearing", "shifting")
        )
        bits = Signal(length, reset_less=True)
        placed = dict(zip(self.positions, self.i.payload.bits, strict=True))
        with m.If(loading):
            m.d.sync += bits.eq(Cat(placed.get(position, Const(0, 1)) for position in range(length)))
        with m.Elif(clearing):
            m.d.sync += bits.eq(bits & sum(1 << position for position in placed))
        with m.Elif(transforming):
            halves = zip(bits[: length // 2], bits[length // 2 :], strict=True)
            m.d.sync += bits.eq(Cat(Cat(first ^ second, second) for first, second in halves))
        with m.Elif(shifting):
            m.d.sync += bits.eq(bits.shift_right(width))

        taken, beat = delayed(m, self.i.payload, "taken", enable=loading), queue.i.payload
        stages_left, beats_left = Signal(range(stages)), Signal(range(-(-length // width)))
        is_first_pass = Signal()
        m.d.comb += [
            self.i.ready.eq(loading),
            queue.i.valid.eq(shifting),
            beat.data.eq(Mux(taken.length_error, 0, bits[:width])),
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
                m.d.sync += beats_left.eq(-(-length // width) - 1)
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
