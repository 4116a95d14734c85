"""A design as the constants of `struct dlscl_design`, which source/dlscl_model.h declares."""

from typing import Any

import numpy as np

from dlscl.codes.crc import Crc
from dlscl.codes.nr import tables
from dlscl.codes.precoder import ShiftRegister
from dlscl.decoding.inversion_costs import InversionCosts
from dlscl.design.description import Design
from dlscl.errors import DlsclError
from dlscl_rtl.host import control_word

Arrays = dict[str, tuple[str, list[Any]]]  # by name, each with the C type of its entries
_NR_TABLES = {
    "reliability": tables.RELIABILITY,
    "input_interleaver": tables.INPUT_INTERLEAVER,
    "subblock_interleaver": tables.SUBBLOCK_INTERLEAVER,
}
# As in dlscl_model.h.
_MOST = {"code.length": 4096, "code.coded": 16385, "decoder.list_size": 8, "decoder.retries": 64}
_NO_FIXED_CODE = {"length": 0, "payload_bits": 0, "crc_bits": 0, "crc_polynomial": 0, "information": "NULL"}
_EMPTY_TABLE = dict(beta="NULL", beta_entries=0, beta_clip=0, offsets="NULL", offset_count=0, doubts="NULL")


def design_data(design: Design) -> dict[str, Any]:
    """What the template of the design's C file needs. Fields stand in the order of their struct, as C++ demands."""
    _check_range(design)
    decoder, arithmetic, limits = design.decoder, design.arithmetic, design.node_limits
    control = f"{control_word(design):#018x}ull" if design.code.nr else 0
    arrays, table = _learned(design)
    arrays["waves"] = ("uint8_t", list(decoder.waves))
    searches = decoder.retries > 0 and decoder.strategy == "search"
    precoder = design.polar.precoder
    has_pattern = not design.code.nr and bool(design.code.coded or design.code.pattern)
    if has_pattern:
        arrays["sources"] = ("uint16_t", design.scheme.sources.tolist())
    _, doubts = InversionCosts.untrained(design.polar.length, decoder.dscf_alpha).tables(design.numbers)
    fields = {
        **(_NO_FIXED_CODE if design.code.nr else _fixed_code(design)),
        "systematic": int(design.code.systematic),
        "bit_reversed": int(design.code.bit_reversed),
        "nr": "&nr" if design.code.nr else "NULL",
        "control": control,
        "list_size": decoder.list_size,
        "retries": decoder.retries,
        "nested": int(decoder.strategy != "flip"),
        "depth": decoder.depth,
        "node_size": limits.size,
        "repetition_size": limits.repetition_size,
        "rate1_forks": limits.rate1_forks,
        "spc_forks": limits.spc_forks,
        "guard": int(decoder.guard),
        "input_bits": arithmetic.channel_bits + design.numbers.input_shift,
        "channel_bits": arithmetic.channel_bits,
        "fraction_bits": arithmetic.fraction_bits,
        "llr_bits": arithmetic.llr_bits,
        "metric_bits": arithmetic.metric_bits,
        "tables": "&table" if table else "NULL",
        "table_count": int(bool(table)),
        "untrained_doubts": _braced(doubts.tolist()),
        "crc_init": hex(design.code.crc_init),
        "sources": "sources" if has_pattern else "NULL",
        "coded_bits": design.scheme.coded_bits if has_pattern else 0,
        "shortens": int(has_pattern and len(design.scheme.shortened) > 0),
        "precoder": hex(precoder.taps if isinstance(precoder, ShiftRegister) and not design.code.nr else 0),
        "waves": "waves",
        "wave_count": len(decoder.waves),
        "search": int(searches),
    }
    return {
        "nr": {name: values.tolist() for name, values in _NR_TABLES.items()} if design.code.nr else {},
        "information": design.polar.information.tolist(),
        "arrays": arrays,
        "table": table and {"control": control, **_EMPTY_TABLE, **table},
        "fields": fields,
    }


def _check_range(design: Design) -> None:
    decoder = design.decoder
    if design.arithmetic.kind != "fixed":
        raise DlsclError('the C model needs arithmetic.kind = "fixed"')
    if decoder.retries and decoder.strategy == "flip" and design.flip_metric not in ("beta", "llr"):
        raise DlsclError(f'the C model has decoder.metric = "beta" and "llr", not "{design.flip_metric}"')
    if design.code.precoding_matrix:
        raise DlsclError("the C model has code.precoder, but no code.precoding_matrix")
    sizes = {"code.length": design.polar.length, "code.coded": design.scheme.coded_bits}
    sizes |= {"decoder.list_size": decoder.list_size, "decoder.retries": decoder.retries}
    for key, value in sizes.items():
        if value > _MOST[key]:
            raise DlsclError(f"the C model goes up to {key} = {_MOST[key]}, not {value}")


def _fixed_code(design: Design) -> dict[str, Any]:
    crc = Crc.parse(str(design.code.crc))
    return {
        "length": design.polar.length,
        "payload_bits": design.scheme.payload_bits,
        "crc_bits": crc.bits,
        "crc_polynomial": hex(crc.polynomial ^ 1 << crc.bits),
        "information": "information",
    }


def _learned(design: Design) -> tuple[Arrays, dict[str, Any]]:
    """The arrays of the design's learned table and the fields that point to them, or nothing if it needs none."""
    decoder, numbers = design.decoder, design.numbers
    if decoder.retries and (decoder.strategy == "search" or (decoder.strategy == "prune" and decoder.costs)):
        offsets, doubts = design.inversion_costs.tables(numbers)
        arrays = {"offsets": ("int32_t", offsets.tolist()), "doubts": ("int32_t", doubts.tolist())}
        return arrays, {"offsets": "offsets", "offset_count": len(offsets), "doubts": "doubts"}
    if decoder.retries and decoder.strategy == "flip" and design.flip_metric == "beta":
        entries, clip = _beta_entries(design), design.beta.clip_steps(numbers.scale, numbers.llr_limit)
        fields = {"beta": "beta", "beta_entries": len(entries), "beta_clip": clip}
        return {"beta": ("struct dlscl_beta_entry", entries)}, fields
    return {}, {}


def _beta_entries(design: Design) -> list[str]:
    """Each candidate keeps its entry on the diagonal even if that is zero, or it would not be ranked."""
    beta, positions = design.beta, design.polar.information
    columns = beta.coefficients(design.arithmetic.beta_fraction_bits).T
    return [
        _braced([positions[candidate], positions[row], column[row]])
        for candidate, column in zip(beta.candidates, columns, strict=True)
        for row in np.union1d(np.flatnonzero(column), [candidate])
    ]


def _braced(values: list[Any]) -> str:
    return "{" + ", ".join(map(str, values)) + "}"
