"""`dlscl encode`."""

import argparse

from dlscl.errors import DlsclError
from dlscl_cli.arguments import add_design, design_from, protect_inputs
from dlscl_cli.frame_output import Form, add_output, bit_strings, emit
from dlscl_cli.llr_options import add_layout_options, layout_from
from dlscl_cli.running import add_link, link_from


def configure(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    parser.add_argument("bits", metavar="BITS", help="a file of payloads, a frame a row; - for standard input")
    axis = parser.add_mutually_exclusive_group()
    axis.add_argument("--ebn0", type=float, metavar="DB", help="add noise at this Eb/N0, and give LLRs, not bits")
    axis.add_argument("--probability", type=float, metavar="P", help="the same for --channel bsc or bec")
    parser.add_argument("--seed", type=int, help="the seed of that noise (default: 0)")
    add_link(parser, any_axis=True)
    add_layout_options(parser)
    add_output(parser, ".npy, .json, .csv, .tsv, raw values such as .i8, .i16 or .f32")


def run(args: argparse.Namespace) -> int:
    import numpy as np

    from dlscl.files.frame_reader import CHUNK_VALUES, read_frames
    from dlscl.frames import encode, transmit

    link, value = link_from(args)
    if args.seed is not None and (value is None or args.seed < 0):
        raise DlsclError("--seed takes a whole number from 0 up, and needs --ebn0 or --probability")
    if value is None and not link.is_plain:
        raise DlsclError("--channel and --modulation need --ebn0")
    design = design_from(args)
    protect_inputs(args, design, [args.output], args.bits)
    # A chunk of payloads grows by the inverse of the rate.
    step = max(CHUNK_VALUES // design.scheme.coded_bits, 1)
    chunks = read_frames(args.bits, design.scheme.payload_bits, layout_from(args), bits=True)
    payloads = (chunk[start : start + step] for chunk in chunks for start in range(0, len(chunk), step))
    if value is None:
        emit(args, (encode(design, part) for part in payloads), Form(key="codewords", items=bit_strings, line=str))
    else:
        noise = np.random.default_rng(args.seed or 0)
        llrs = (
            transmit(design, part, value, noise, channel=link.channel, modulation=link.modulation) for part in payloads
        )
        emit(args, llrs, Form(key="llrs", items=np.ndarray.tolist, line=lambda row: " ".join(map(repr, row))))
    return 0
