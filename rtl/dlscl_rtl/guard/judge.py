"""The guard's verdict on a word."""

from amaranth import Cat, Const, Module, Mux, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from dlscl.decoding.guard import FRACTION_BITS, GAP_LIMIT, MEASURE_LIMIT, RNTI_GAP_LIMIT, Limits
from dlscl_rtl.guard.formats import MEASURES, GuardFormats
from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.storage import delay_line, delayed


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
        done: High for one cycle for each word.
        plausible, measures: The verdict, and the margin and the gap. They stay until the next word.
    """

    latency = 3

    def __init__(self, formats: GuardFormats, *, list_size: int, retries: int) -> None:
        self._formats, self._limits = formats, Limits.of(list_size)
        super().__init__(
            {
                "valid": In(1),
                "calibration": In(formats.calibration),
                "distance": In(formats.distance),
                "best_distance": In(formats.distance),
                "attempt": In(range(retries + 1)),
                "has_rnti": In(1),
                "done": Out(1),
                "plausible": Out(1),
                "measures": Out(MEASURES),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        calibration, limits, slopes = self.calibration, self._limits, self._formats.slopes

        # Cycle 1. A rung's two low bits follow the number's leading one, and the others are its octave.
        lowest_octave, octaves = slopes.start // 4, len(slopes) // 4
        octave = (calibration.slope.shift_right(2) - lowest_octave)[: (octaves - 1).bit_length()]
        slope = delayed(m, (Cat(calibration.slope[:2], Const(1)) << octave)[: octaves + 2], "slope")
        behind = self.distance - self.best_distance
        excess = delayed(m, Mux(behind < 0, 0, behind[: len(self.distance)]), "excess")
        distance, allowance = delayed(m, self.distance, "distance"), delayed(m, calibration.allowance, "allowance")
        bonus = delayed(m, Mux(self.distance < calibration.least_common, calibration.bonus, 0), "bonus")
        early = delayed(m, self.attempt < limits.early_attempts, "early")
        has_rnti = delayed(m, self.has_rnti, "has_rnti_1")

        # Cycle 2.
        point = 2 - lowest_octave - FRACTION_BITS
        cost, gap = delayed(m, (slope * distance)[point:], "cost"), delayed(m, (slope * excess)[point:], "gap")
        credited = delayed(m, allowance + bonus, "credited")
        least = delayed(m, Mux(early, Const(limits.early_margin, signed(8)), limits.late_margin), "least")
        most = delayed(m, Mux(has_rnti, RNTI_GAP_LIMIT, GAP_LIMIT), "most")

        # Cycle 3.
        valid = delay_line(m, self.valid, "valid", 2, reset=True)[-1]
        margin = named(m, credited - cost, "margin")
        m.d.sync += self.done.eq(valid)
        with m.If(valid):
            m.d.sync += [
                self.plausible.eq((margin >= least) & (gap <= most)),
                self.measures.margin.eq(_saturated(margin)),
                self.measures.gap.eq(Mux(gap[MEASURE_LIMIT.bit_length() :].any(), MEASURE_LIMIT, gap)),
            ]
        return m


def _saturated(value: Value) -> Value:
    """A signed value within ±MEASURE_LIMIT. It fits if its high bits all repeat the sign, but for -2^15."""
    bits = MEASURE_LIMIT.bit_length()
    if len(value) <= bits:
        return value
    fits = Mux(value[-1], value[bits:].all() & value[:bits].any(), ~value[bits:].any())
    return Mux(fits, value, Mux(value[-1], -MEASURE_LIMIT, MEASURE_LIMIT))
