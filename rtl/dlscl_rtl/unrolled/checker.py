"""From a codeword to its payload and its CRC verdict."""

from amaranth import Cat, Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from dlscl.codes.polar import PolarCode
from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.storage import delay_line, delayed

LEVELS_AT_ONCE = 4  # of the polar transform, which are two levels of LUTs
TERMS_AT_ONCE = 48  # of a sum modulo 2
CHECKING = 3  # cycles from u to the verdict: shares of the sums, the remainder, and its comparison


class WordChecker(wiring.Component):
    """The polar transform back to u, and then `PolarCode.passes`. It takes a codeword in every cycle.

    Ports:
        codeword: The decoded codeword.
        payload, passed: Its payload, and whether it passes the CRC, `latency(code)` cycles later.
    """

    def __init__(self, code: PolarCode) -> None:
        self.code = code
        super().__init__({"codeword": In(code.length), "payload": Out(len(code.payload_positions)), "passed": Out(1)})

    @staticmethod
    def latency(code: PolarCode) -> int:
        return -(-exact_log2(code.length) // LEVELS_AT_ONCE) + CHECKING

    def elaborate(self, platform: object) -> Module:
        m = Module()
        code, bits = self.code, self._transformed(m)
        remainder = []
        for digit in range(code.check_bits):
            terms = [bits[position] for position in code.information[code.check_columns >> digit & 1 == 1].tolist()]
            shares = Cat(Cat(terms[at : at + TERMS_AT_ONCE]).xor() for at in range(0, len(terms), TERMS_AT_ONCE))
            remainder.append(delayed(m, shares, f"shares_{digit}").xor())
        m.d.comb += self.passed.eq(delayed(m, delayed(m, Cat(remainder), "remainder") == code.check_target, "passes"))
        source, cycles = (self.codeword, self.latency(code)) if code.systematic else (bits, CHECKING)
        payload = Cat(source[position] for position in code.payload_positions.tolist())
        m.d.comb += self.payload.eq(delay_line(m, payload, "payload", cycles)[-1])
        return m

    def _transformed(self, m: Module) -> Value:
        bits, length = self.codeword, self.code.length
        for level in range(exact_log2(length)):
            half = 1 << level
            pairs = ((bits[at : at + half], bits[at + half : at + 2 * half]) for at in range(0, length, 2 * half))
            is_last = (level + 1) % LEVELS_AT_ONCE == 0 or 2 * half == length
            bits = (delayed if is_last else named)(m, Cat(Cat(a ^ b, b) for a, b in pairs), f"level_{level}")
        return bits
