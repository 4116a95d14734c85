"""From the `[code]` table to the code itself."""

from dlscl.codes.crc import Crc
from dlscl.codes.nr.scheme import NrScheme
from dlscl.codes.nr.sizes import Sizes
from dlscl.codes.scheme import PlainScheme, Scheme
from dlscl.design.information_sets import information_set
from dlscl.design.patterns import rate_matching_of
from dlscl.design.precoders import precoder_of
from dlscl.design.sections import Code
from dlscl.errors import DlsclError


def scheme_of(table: Code) -> Scheme:
    if table.nr and table.coded:
        return NrScheme(Sizes(table.nr, table.payload, table.coded), table.rnti, any_rnti=table.any_rnti)
    assert table.length is not None and table.crc is not None
    crc = Crc.parse(table.crc)
    count = table.payload + crc.bits
    if count > table.length:
        raise DlsclError(
            f"code.payload ({table.payload}) and {crc.bits} CRC bits do not fit in code.length ({table.length})"
        )
    if table.crc_init >> crc.bits:
        raise DlsclError(f"code.crc_init ({table.crc_init:#x}) does not fit in the {crc.bits} bits of code.crc")
    matching = rate_matching_of(table, table.length, count)
    if count > (sent := table.length - len(matching.unsent)):
        raise DlsclError(
            f"code.payload ({table.payload}) and {crc.bits} CRC bits do not fit in the {sent} positions that "
            f"code.{'pattern' if table.pattern else 'coded'} sends"
        )
    information = information_set(table, matching, count)
    precoder = precoder_of(table, matching, information)
    return PlainScheme(
        information, crc, matching, crc_init=table.crc_init, precoder=precoder, systematic=table.systematic
    )
