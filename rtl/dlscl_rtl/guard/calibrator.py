"""From a block's magnitudes to its calibration."""

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.hdl import ShapeLike
from amaranth.lib import data, wiring
from amaranth.lib.wiring import Out

from dlscl.decoding.guard import (
    ALLOWED_BITS,
    COMMON_CREDIT,
    FRACTION_BITS,
    TARGET_BITS,
    TERM_BITS,
    VARIANCE_BITS,
    common_range,
)
from dlscl_rtl.guard.commonest import CommonestBin
from dlscl_rtl.guard.formats import CREDIT_BITS, GuardFormats
from dlscl_rtl.guard.histogram import Histogram
from dlscl_rtl.guard.term_sums import Term, TermSums

SUMS = 3  # in a round


class Calibrator(wiring.Component):
    """Computes `dlscl.decoding.guard.calibrate` for each block, from its LLRs as they load.

    It counts a histogram of the weights, and then works on a copy, so that the next block can load meanwhile. The work
    is a few rounds of three sums each. A round of the search tries the three slopes that cut the remaining ones into
    quarters; the number of those with too little information is the next base-4 digit of the slope's number. The last
    round adds up the variance, the variance without the common weights, and the evidence.

    The answer comes `latency` cycles after the last word, or `interval` cycles after the answer before it if that is
    later.

    Ports:
        ready: A block may start, or go on. It is low for the three cycles after a block's last word, and for longer
            only if the block before that one is still being worked on.
        valid: A word is present. It must be low while `ready` is. A block's words may have pauses between them.
        magnitudes: The word's |LLR|.
        counted: A bit for each lane, low for a shortened position and for a lane past the block's end.
        last: The word ends its block.
        information_bits, tag: The block's K, and any value. Both are read with the last word.
        done: High for one cycle for each block, in order.
        calibration, done_tag: The answer and the block's tag, while `done` is high.
    """

    def __init__(self, formats: GuardFormats, *, lanes: int, tag: ShapeLike = 0) -> None:
        self._formats = formats
        self._histogram = Histogram(formats, lanes=lanes, tag=tag)
        self._sums, self._commonest = TermSums(formats), CommonestBin(formats)
        self._common = [tuple(map(int, common_range(weight, formats.numbers))) for weight in formats.weights]
        round_cycles = SUMS * self._sums.steps + TermSums.LATENCY
        assert self._commonest.latency < self._sums.digits * round_cycles, "the last round needs the commonest bin"
        self.interval = (self._sums.digits + 1) * round_cycles + 1
        self.latency = Histogram.LATENCY + self.interval
        super().__init__(
            {
                **formats.loading_ports(lanes, tag),
                "done": Out(1),
                "calibration": Out(formats.calibration),
                "done_tag": Out(tag),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.histogram = histogram = self._histogram
        m.submodules.sums = sums = self._sums
        m.submodules.commonest = commonest = self._commonest
        m.d.comb += self.ready.eq(histogram.ready)
        for port in ("valid", "magnitudes", "counted", "last", "information_bits", "tag"):
            m.d.comb += getattr(histogram, port).eq(getattr(self, port))

        busy, block = Signal(), Signal(self._formats.histogram)
        start = histogram.result.valid & ~busy
        m.d.comb += [histogram.result.ready.eq(~busy), commonest.start.eq(start)]
        m.d.comb += [sums.bins.eq(block.bins), commonest.bins.eq(block.bins)]

        # `digit` has a one for the digit that this round finds, and none in the last round.
        digit, number = Signal(sums.digits), Signal.like(sums.slope)
        asked, answered = Signal(range(SUMS)), Signal(range(SUMS))
        searching = digit.any()
        self._ask(m, block, digit, number, asked)

        with m.If(sums.valid):
            m.d.sync += sums.step.eq(sums.step + 1)
            with m.If(sums.step == sums.steps - 1):
                m.d.sync += [sums.step.eq(0), asked.eq(asked + 1)]
                with m.If(asked == SUMS - 1):
                    m.d.sync += [asked.eq(0), sums.valid.eq(0)]

        m.d.sync += self.done.eq(0)
        with m.If(sums.done):
            m.d.sync += answered.eq(answered + 1)
            # Information grows with the slope, so the last sum that falls short names the digit. The sums that were
            # asked for meanwhile are not disturbed, since `_ask` replaces this digit.
            for place in range(sums.digits):
                with m.If(digit[place] & (sums.total < 0)):
                    m.d.sync += number.word_select(place, 2).eq(answered + 1)
            with m.If(answered == SUMS - 1):
                m.d.sync += [answered.eq(0), digit.eq(digit >> 1), sums.valid.eq(searching)]
                m.d.sync += [busy.eq(searching), self.done.eq(~searching)]

        with m.If(start):
            m.d.sync += [block.eq(histogram.result.payload.histogram), self.done_tag.eq(histogram.result.payload.tag)]
            m.d.sync += [busy.eq(1), sums.valid.eq(1), digit.eq(1 << sums.digits - 1), number.eq(0)]

        self._conclude(m, block, number, answered)
        return m

    def _ask(self, m: Module, block: data.View, digit: Value, number: Value, asked: Value) -> None:
        """Describes sum number `asked` of the round. Each starts from the constant that it is compared with."""
        sums, information_bits = self._sums, block.information_bits
        common, weights = Signal.like(sums.left_out), self._formats.weights
        masks = [
            sum(1 << at for at, weight in enumerate(weights) if low <= weight <= high) for low, high in self._common
        ]
        m.d.sync += common.eq(Array(masks)[self._commonest.index])
        with m.If(digit.any()):
            # The last slope of a quarter: the digits found so far, then the quarter's number, then threes.
            probe = Cat(
                Mux(digit[place], asked, number.word_select(place, 2) | digit[place + 1 :].any().replicate(2))
                for place in range(sums.digits)
            )
            shortfall = Mux(information_bits > TARGET_BITS, TARGET_BITS - information_bits, -1)
            m.d.comb += [sums.term.eq(Term.INFORMATION), sums.slope.eq(probe), sums.start.eq(shortfall << TERM_BITS)]
        with m.Elif(asked == SUMS - 1):
            m.d.comb += [sums.term.eq(Term.EVIDENCE), sums.slope.eq(number)]
            m.d.comb += sums.start.eq(ALLOWED_BITS - information_bits << TERM_BITS)
        with m.Else():
            m.d.comb += [sums.term.eq(Term.VARIANCE), sums.slope.eq(number), sums.start.eq(1 << VARIANCE_BITS)]
            m.d.comb += sums.left_out.eq(Mux(asked == 1, common, 0))

    def _conclude(self, m: Module, block: data.View, number: Value, answered: Value) -> None:
        """Turns the last round's sums into the calibration. A credit takes two cycles, and so does a sum at least."""
        sums, result = self._sums, self.calibration
        spare = Signal(signed(self._formats.count.width + 2))
        most, logarithm = Signal(CREDIT_BITS), Signal(CREDIT_BITS)
        m.d.sync += spare.eq(block.heard - block.information_bits + ALLOWED_BITS)
        too_many = spare[CREDIT_BITS - FRACTION_BITS :].any()
        m.d.sync += most.eq(Mux(spare < 0, 0, Mux(too_many, -1, spare << FRACTION_BITS)))

        # The credit with every weight comes first. That without the common ones follows.
        fresh, full_credit, credit = Signal(), Signal(CREDIT_BITS), Signal(CREDIT_BITS)
        m.d.sync += fresh.eq(sums.done)
        for place in range(VARIANCE_BITS, len(sums.total) - 1):
            with m.If(sums.total[place]):  # the highest one wins
                m.d.sync += logarithm.eq(Cat(sums.total[place - 3 : place], Const(place - VARIANCE_BITS, 4)))
        with m.If(fresh & (answered == 1)):
            m.d.sync += full_credit.eq(Mux(logarithm < most, logarithm, most))
        with m.If(fresh & (answered == 2)):
            # The full credit is within `most`, so this one needs no limit of its own.
            raised = logarithm + COMMON_CREDIT
            m.d.sync += credit.eq(Mux(raised < full_credit, raised, full_credit))

        with m.If(sums.done):
            m.d.sync += [
                result.slope.eq(number + sums.slopes.start),
                result.allowance.eq(sums.total.shift_right(TERM_BITS - FRACTION_BITS) + credit),
                result.least_common.eq(Array(low for low, _ in self._common)[self._commonest.index]),
                result.bonus.eq(full_credit - credit),
            ]
