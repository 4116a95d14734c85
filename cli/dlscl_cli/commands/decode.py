"""`dlscl decode`."""

import argparse
from functools import partial
from typing import TYPE_CHECKING, Any

from dlscl.errors import DlsclError
from dlscl_cli.arguments import add_design, design_from, protect_inputs
from dlscl_cli.frame_output import Form, add_output, bit_strings, emit
from dlscl_cli.llr_options import add_llr_options, quantised_chunks

if TYPE_CHECKING:
    import numpy as np

    from dlscl.decoding.results import Decoded

FIELDS = {"payload": "u1", "crc_ok": "?", "attempts": "<i4", "erased": "?", "flips": "<i4"}
GUARD_FIELDS = {"margin": "<i2", "gap": "<i2"}
RNTI_FIELDS = {"rnti": "<u2"}
SEARCH_FIELDS = {"hit_limit": "?"}


def configure(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    parser.add_argument("llrs", metavar="LLRS", help="a file of real LLRs, a frame a row; - for standard input")
    parser.add_argument("--rtl", action="store_true", help="decode with the simulated RTL, not the model")
    parser.add_argument("--any-rnti", action="store_true", help="take a DCI for any RNTI, and give that RNTI")
    parser.add_argument("--recovered", action="store_true", help="a 5G block is its N LLRs after rate recovery")
    parser.add_argument("--margin", action="store_true", help="end each line of text with the guard's margin")
    add_llr_options(parser)
    add_output(parser, ".npy, .json, .csv, .tsv")


def run(args: argparse.Namespace) -> int:
    from dlscl.frames import decode_chunks, receiving

    design = receiving(design_from(args), any_rnti=args.any_rnti, recovered=args.recovered)
    if args.rtl and args.recovered:
        raise DlsclError("the RTL does its own rate recovery and takes the E LLRs, so --rtl cannot go with --recovered")
    if args.margin and not design.decoder.guard:
        raise DlsclError("--margin shows what the guard measures, so it needs decoder.guard = true")
    protect_inputs(args, design, [args.output], args.llrs)
    chunks = quantised_chunks(design, args, args.llrs)
    if args.rtl:
        from dlscl_sim.benches.run import decode_quantised

        results = decode_chunks(design, chunks, decode_quantised)
    else:
        results = decode_chunks(design, chunks)
    fields = FIELDS | (GUARD_FIELDS if design.decoder.guard else {}) | (RNTI_FIELDS if design.code.any_rnti else {})
    fields |= SEARCH_FIELDS if design.searches else {}
    form = Form(key="frames", items=_items, line=partial(_line, margin=args.margin), cells=_cells, header=list(fields))
    emit(args, (_records(decoded, fields) for decoded in results), form)
    return 0


def _records(decoded: "Decoded", fields: dict[str, str]) -> "np.ndarray":
    import numpy as np

    columns = {name: getattr(decoded, name) for name in fields}
    records = np.zeros(len(decoded), [(name, fields[name], column.shape[1:]) for name, column in columns.items()])
    for name, column in columns.items():
        records[name] = column
    return records


def _items(records: "np.ndarray") -> list[dict[str, Any]]:
    names = records.dtype.names or ()
    columns = [bit_strings(records[name]) if name == "payload" else records[name].tolist() for name in names]
    frames = [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
    return [frame | {"flips": frame["flips"][: frame["attempts"] - 1]} for frame in frames]


def _cells(frame: dict[str, Any]) -> list[Any]:
    return [" ".join(map(str, value)) if name == "flips" else value for name, value in frame.items()]


def _line(frame: dict[str, Any], *, margin: bool) -> str:
    status = "erased" if frame["erased"] else "ok" if frame["crc_ok"] else "failed"
    words = [frame["payload"], status, str(frame["attempts"]), ",".join(map(str, frame["flips"])) or "-"]
    if "rnti" in frame:
        words.append(f"{frame['rnti']:#06x}" if frame["crc_ok"] else "-")
    if frame.get("hit_limit"):
        words.append("limit")
    if margin:
        words.append(str(frame["margin"]))
    return " ".join(words)
