"""From a control word to the sizes of its code."""

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl.codes.nr import sizes as rules
from dlscl_rtl.logic.gates import at_least
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.spec.nr import BCH, CONTROL, DCI, MIN_STAGES, SCI2, SIDELINKS, SIZES, STAGES, UCI


def _exceeds(value: Value, bound: int) -> Value:
    return at_least(value, bound + 1)


def _has_two_segments(control: data.View) -> Value:
    """TS 38.212 clause 6.3.1.2.1."""
    a, e = control.payload, control.coded
    return (control.channel == UCI) & (at_least(a, 1013) | at_least(a, 360) & at_least(e, 1088))


class Sizer(wiring.Component):
    """Derives a code's sizes from a control word, and checks that they are legal, as `dlscl.codes.nr.sizes.Sizes` does.

    Every rule is a few comparisons with a register behind them, so there is no control at all.

    Ports:
        control: The control word.
        o: The sizes of one block. They are right once `control` has stood still for `DELAY` cycles.
    """

    DELAY = 6
    control: In(CONTROL)
    o: Out(SIZES)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        control = self.control

        def hold(name: str, value: Value) -> Value:
            return delayed(m, value, name)

        a, uplink = control.payload, hold("uplink", control.channel == UCI)
        two = hold("two_segments", _has_two_segments(control))
        short = hold("short", (control.channel == UCI) & ~at_least(a, 20))
        allowed = hold("allowed", self._allows_options(control) & self._allows_sizes(control))

        payload = hold("payload_bits", Mux(two, (a + 1) >> 1, a)[:STAGES])
        e = hold("coded_bits", Mux(two, control.coded >> 1, control.coded))
        padded = Mux(at_least(payload, rules.DCI_PADDED), payload, rules.DCI_PADDED)
        k = hold("information_bits", padded + Mux(uplink, Mux(short, 6, 11), 24))
        nine_e, seven_e = (hold(name, times) for name, times in (("nine_e", (e << 3) + e), ("seven_e", (e << 3) - e)))

        fits = hold("fits", ~_exceeds(e, rules.MAX_BLOCK_CODED) & (k + Mux(short, 3, 0) <= e))
        low_rate, punctures = hold("low_rate", (k << 4) < nine_e), hold("punctures", (k << 4) <= seven_e)
        light = hold("light", short & (e > k + 189))

        # Clause 5.3.1 takes the smallest of three powers of two. Here each power 2^t above the shortest N has one
        # condition, that all three reach it: E does (above 9/16 of it at a low rate, else above half), 8K does, and
        # the channel allows it. These bits form a thermometer, whose edge is N.
        reaches = Cat(
            Mux(low_rate, _exceeds(e, 9 << t - 4), _exceeds(e, 1 << t - 1))
            & _exceeds(k, 1 << t - 4)
            & (uplink | (t < STAGES))
            for t in range(MIN_STAGES + 1, STAGES + 1)
        )
        n = hold("length", (Cat(1, reaches) ^ reaches).shift_left(MIN_STAGES))

        punctured = (e < n) & punctures
        three_quarters = n[1:] | n[2:]
        prefix = Mux(e >= three_quarters, three_quarters - e[1:], (n[1:] | n[4:]) - e[2:])
        m.d.comb += [
            self.o.legal.eq(allowed & fits),
            self.o.uplink.eq(uplink),
            self.o.interleaved.eq(uplink | (control.sidelink == SCI2)),
            self.o.two_segments.eq(two),
            self.o.payload_bits.eq(payload),
            self.o.length.eq(n),
            self.o.information_bits.eq(k),
            self.o.coded_bits.eq(e),
            self.o.has_parity.eq(short),
            self.o.has_light_parity.eq(light),
            self.o.key.channel.eq(control.channel),
            self.o.key.payload.eq(a),
            self.o.key.coded.eq(control.coded),
        ]
        m.d.sync += [
            self.o.shortened.eq((e < n) & ~punctures),
            self.o.begin.eq(Mux(punctured, n - e, 0)),
            self.o.end.eq(Mux(punctured, n, e)),
            self.o.frozen_prefix.eq(Mux(punctured, prefix, 0)),
        ]
        return m

    def _allows_options(self, control: data.View) -> Value:
        misplaced = Cat(control.sidelink, control.any_rnti, control.early_stop).any() & (control.channel != DCI)
        has_no_rnti = control.any_rnti & (control.sidelink != 0)
        return (control.reserved == 0) & (control.sidelink < len(SIDELINKS)) & ~misplaced & ~has_no_rnti

    def _allows_sizes(self, control: data.View) -> Value:
        a, bch_coded = control.payload, control.coded.matches(rules.BCH_CODED, *rules.SIDELINK_BCH_CODED)
        is_long_enough = Mux(control.sidelink == 0, a != 0, at_least(a, rules.SCI_MIN_PAYLOAD))
        is_long_sci2 = (control.sidelink == SCI2) & _exceeds(control.coded, rules.SCI2_MAX_CODED)
        return (
            ((control.channel == BCH) & (a == rules.BCH_PAYLOAD) & bch_coded)
            | ((control.channel == DCI) & is_long_enough & ~_exceeds(a, rules.DCI_MAX_PAYLOAD) & ~is_long_sci2)
            | ((control.channel == UCI) & at_least(a, rules.UCI_MIN_PAYLOAD) & ~_exceeds(a, rules.UCI_MAX_PAYLOAD))
        )
