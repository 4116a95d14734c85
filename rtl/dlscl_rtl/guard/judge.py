"""The guard's verdict on a word."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.hdl import ShapeLike
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from dlscl.decoding.guard import FRACTION_BITS, GAP_LIMIT, MEASURE_LIMIT, RNTI_GAP_LIMIT, Limits
from dlscl_rtl.guard.formats import MEASURES, GuardFormats


class Judge(wiring.Component):
    """Computes `Calibration.measure` and `Limits.plausible` of `dlscl.decoding.guard` for one word.

    The slope's rung is first spelled out as a fixed-point number, so that a multiplier does the shifting too. It takes
    a word in every cycle, and answers `latency` cycles later.

    Ports:
        valid: The other inputs describe a word.
        calibration: That of the word's block.
        distance, best_distance: D of the word, and of the best path of the block's first attempt.
        attempt: The number of the block's attempt that found the word. The first is 0.
        has_rnti: The block is a DCI.
        tag: Any value.
        done: High for one cycle for each word.
        plausible, measures, done_tag: The verdict, the margin and the gap, and the tag. They stay until the next word.
    """

    latency = 3

    def __init__(self, formats: GuardFormats, *, list_size: int, retries: int, tag: ShapeLike = 0) -> None:
        self._formats, self._limits = formats, Limits.of(list_size)
        super().__init__(
            {
                "valid": In(1),
                "calibration": In(formats.calibration),
                "distance": In(formats.distance),
                "best_distance": In(formats.distance),
                "attempt": In(range(retries + 1)),
                "has_rnti": In(1),
                "tag": In(tag),
                "done": Out(1),
                "plausible": Out(1),
                "measures": Out(MEASURES),
                "done_tag": Out(tag),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        calibration, limits, slopes = self.calibration, self._limits, self._formats.slopes

        def held(value: Value, name: str) -> Signal:
            register = Signal(value.shape(), name=name)
            m.d.sync += register.eq(value)
            return register

        # Cycle 1. A rung's two low bits follow the number's leading one, and the others are its octave.
        lowest_octave, octaves = slopes.start // 4, len(slopes) // 4
        octave = (calibration.slope.shift_right(2) - lowest_octave)[: (octaves - 1).bit_length()]
        slope = held((Cat(calibration.slope[:2], Const(1)) << octave)[: octaves + 2], "slope")
        behind = self.distance - self.best_distance
        excess = held(Mux(behind < 0, 0, behind[: len(self.distance)]), "excess")
        distance, allowance = held(self.distance, "distance"), held(calibration.allowance, "allowance")
        bonus = held(Mux(self.distance < calibration.least_common, calibration.bonus, 0), "bonus")
        early, has_rnti = held(self.attempt < limits.early_attempts, "early"), held(self.has_rnti, "has_rnti_1")
        valid, tag = held(self.valid, "valid_1"), held(Value.cast(self.tag), "tag_1")

        # Cycle 2.
        point = 2 - lowest_octave - FRACTION_BITS
        cost, gap = held((slope * distance)[point:], "cost"), held((slope * excess)[point:], "gap")
        credited = held(allowance + bonus, "credited")
        least = held(Mux(early, Const(limits.early_margin, signed(8)), limits.late_margin), "least")
        most = held(Mux(has_rnti, RNTI_GAP_LIMIT, GAP_LIMIT), "most")
        valid, tag = held(valid, "valid_2"), held(tag, "tag_2")

        # Cycle 3.
        margin = Signal((credited - cost).shape())
        m.d.comb += margin.eq(credited - cost)
        m.d.sync += self.done.eq(valid)
        with m.If(valid):
            m.d.sync += [
                self.plausible.eq((margin >= least) & (gap <= most)),
                self.measures.margin.eq(_saturated(margin)),
                self.measures.gap.eq(Mux(gap[MEASURE_LIMIT.bit_length() :].any(), MEASURE_LIMIT, gap)),
                Value.cast(self.done_tag).eq(tag),
            ]
        return m


def _saturated(value: Value) -> Value:
    """A signed value within ±MEASURE_LIMIT. It fits if its high bits all repeat the sign, but for -2^15."""
    bits = MEASURE_LIMIT.bit_length()
    if len(value) <= bits:
        return value
    fits = Mux(value[-1], value[bits:].all() & value[:bits].any(), ~value[bits:].any())
    return Mux(fits, value, Mux(value[-1], -MEASURE_LIMIT, MEASURE_LIMIT))
