"""What each information bit of a 5G code adds to its CRC."""

from functools import cache

import numpy as np
from amaranth import Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl.codes.crc import Crc
from dlscl.codes.nr.scheme import DCI_PRESET_ONES, RNTI_BITS
from dlscl_rtl.logic.storage import delay_line, delayed, rom
from dlscl_rtl.nr.code_store import INTERLEAVED_BITS, POWER_BITS
from dlscl_rtl.spec import checking
from dlscl_rtl.spec.checking import BIT_LANES, pair_rows
from dlscl_rtl.spec.nr import STAGES
from dlscl_rtl.spec.parameters import CoreParameters

# Which CRC a code has. `preset_length` is K if 24 ones stand in front of the payload, and else 0.
CRC_CHOICE = data.StructLayout({"uplink": 1, "short": 1, "preset_length": POWER_BITS})

# A lane's ROM is one block RAM of 512 rows. The CRC11 needs them all, and so has a field of its own. The other field
# holds the CRC24C by power from row 0, the CRC6 by index from `_CRC6_ROW`, and the presets by K from `_PRESET_ROW`.
_ROW = data.StructLayout({"value": 24, "is_check": 1, "crc11": 11})
_ROWS, _CRC6_ROW, _CRC6_ROWS, _PRESET_ROW = 512, 192, 16, 256


def _inverse_powers(name: str, count: int) -> list[int]:
    """x^0, x^-1, x^-2 and so on, modulo a CRC's polynomial."""
    polynomial, powers = Crc.parse(name).polynomial, [1]
    while len(powers) < count:
        powers.append((powers[-1] ^ polynomial * (powers[-1] & 1)) >> 1)
    return powers


@cache
def _rows(lane: int) -> list[dict[str, int]]:
    rows = [{"crc11": column} for column in _inverse_powers("crc11", BIT_LANES * _ROWS)[lane::BIT_LANES]]
    for row, column in enumerate(_inverse_powers("crc6", BIT_LANES * _CRC6_ROWS)[lane::BIT_LANES]):
        rows[_CRC6_ROW + row]["value"] = column
    crc = Crc.parse("crc24c")
    powers = crc.columns(INTERLEAVED_BITS + DCI_PRESET_ONES)[::-1]
    for power in range(INTERLEAVED_BITS):
        rows[power] |= {"value": int(powers[power]), "is_check": RNTI_BITS <= power < crc.bits}
    for k in range(1, INTERLEAVED_BITS + 1):
        rows[_PRESET_ROW + k]["value"] = int(np.bitwise_xor.reduce(powers[k : k + DCI_PRESET_ONES]))
    return rows


class CheckColumns(wiring.Component):
    """Answers the checker's `column_lookup` from two ROMs that all codes share.

    A bit that had d bits behind it before the input interleaver adds x^d. The code store knows that power d. A CRC
    is linear, so the ones in front of a DCI or SCI only add a constant, which depends on K: that is the preset.

    On the uplink, bit i would add x^(K - 1 - i). But all that counts there is whether the sum is zero, so the common
    factor is left out, and bit i adds x^-i whatever K is.

    Ports:
        crc: The code's CRC.
        index: The first of two information bits.
        preset: The preset is wanted in the first lane.
        powers: From the code store, a cycle later: the powers of those bits, the even index's first.
        o: Their columns in the same order, `COLUMN_DELAY` cycles after `index`.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        super().__init__(
            {
                "crc": In(CRC_CHOICE),
                "index": In(STAGES),
                "preset": In(1),
                "powers": In(data.ArrayLayout(POWER_BITS, BIT_LANES)),
                "o": Out(data.ArrayLayout(checking.column(parameters), BIT_LANES)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        crc = self.crc
        is_crc11 = delay_line(m, crc.uplink & ~crc.short & ~self.preset, "is_crc11", 2)[-1]
        by_power = delayed(m, ~crc.uplink & ~self.preset, "by_power")
        for lane, pair in enumerate(pair_rows(self.index)):
            row = Mux(crc.short, _CRC6_ROW | pair[:4], pair)
            if lane == 0:
                row = Mux(self.preset, _PRESET_ROW | crc.preset_length, row)
            address = Mux(by_power, self.powers[lane], delayed(m, row, f"row_{lane}"))
            fetched = rom(m, f"columns_{lane}", _ROW, _rows(lane), address)
            column = Signal(self.o.shape().elem_shape, name=f"fetched_{lane}")
            m.d.comb += column.value.eq(Mux(is_crc11, fetched.crc11, fetched.value))
            m.d.comb += column.is_check.eq(fetched.is_check & ~is_crc11)
            m.d.comb += self.o[lane].eq(delayed(m, column, f"column_{lane}"))
        return m
