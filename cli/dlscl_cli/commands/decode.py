"""`dlscl decode`."""

import argparse
from typing import TYPE_CHECKING, Any

from dlscl_cli.arguments import add_design, design_from, protect_inputs
from dlscl_cli.frame_output import Form, add_output, bit_strings, emit
from dlscl_cli.llr_options import add_llr_options, quantised_chunks

if TYPE_CHECKING:
    import numpy as np

    from dlscl.decoding.results import Decoded

FIELDS = ("payload", "crc_ok", "attempts", "erased", "flips")


def configure(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    parser.add_argument("llrs", metavar="LLRS", help="a file of real LLRs, a frame a row; - for standard input")
    parser.add_argument("--rtl", action="store_true", help="decode with the simulated RTL, not the model")
    add_llr_options(parser)
    add_output(parser, ".npy, .json, .csv, .tsv")


def run(args: argparse.Namespace) -> int:
    from dlscl.frames import decode_chunks

    design = design_from(args)
    protect_inputs(args, design, [args.output], args.llrs)
    chunks = quantised_chunks(design, args, args.llrs)
    if args.rtl:
        from dlscl_sim.benches.run import decode_quantised

        results = decode_chunks(design, chunks, decode_quantised)
    else:
        results = decode_chunks(design, chunks)
    emit(args, map(_records, results), Form(key="frames", items=_items, line=_line, cells=_cells, header=FIELDS))
    return 0


def _records(decoded: "Decoded") -> "np.ndarray":
    import numpy as np

    columns = [getattr(decoded, name) for name in FIELDS]
    types = zip(FIELDS, ("u1", "?", "<i4", "?", "<i4"), (column.shape[1:] for column in columns), strict=True)
    records = np.zeros(len(decoded), list(types))
    for name, column in zip(FIELDS, columns, strict=True):
        records[name] = column
    return records


def _items(records: "np.ndarray") -> list[dict[str, Any]]:
    rows = zip(bit_strings(records["payload"]), *(records[name].tolist() for name in FIELDS[1:]), strict=True)
    return [
        {"payload": payload, "crc_ok": crc_ok, "attempts": attempts, "erased": erased, "flips": flips[: attempts - 1]}
        for payload, crc_ok, attempts, erased, flips in rows
    ]


def _cells(frame: dict[str, Any]) -> list[Any]:
    return [" ".join(map(str, frame[name])) if name == "flips" else frame[name] for name in FIELDS]


def _line(frame: dict[str, Any]) -> str:
    status = "erased" if frame["erased"] else "ok" if frame["crc_ok"] else "failed"
    return f"{frame['payload']} {status} {frame['attempts']} {','.join(map(str, frame['flips'])) or '-'}"
