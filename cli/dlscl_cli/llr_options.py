"""The options that say how to read a file of frames."""

import argparse
from collections.abc import Iterator
from typing import TYPE_CHECKING

from dlscl.files.formats import FORMATS

if TYPE_CHECKING:
    import numpy as np

    from dlscl.design.description import Design
    from dlscl.files.layout import Layout


def add_layout_options(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--format",
        type=str.lower,
        choices=FORMATS,
        metavar="FORMAT",
        help=f"the input's format, needed only for raw values and words: {', '.join(FORMATS)}",
    )
    parser.add_argument("--width", type=int, metavar="BITS", help="the bits in a word; LLRs are two's complement")
    parser.add_argument("--variable", metavar="NAME", help="the array to read from a .npz, .mat or JSON file")
    parser.add_argument("--columns", action="store_true", help="a frame is a column of the input, not a row")


def add_llr_options(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--scale",
        type=_scale,
        default=1.0,
        metavar="X|auto",
        help="multiply the LLRs by X before quantising, or suit each frame to the decoder (default: 1)",
    )
    parser.add_argument("--opposite-sign", action="store_true", help="the LLRs are log P(1)/P(0), as in Sionna")
    add_layout_options(parser)
    parser.add_argument("--offset-binary", action="store_true", help="zero is the middle of a word's range")
    parser.add_argument("--hard", action="store_true", help="the input holds code bits, not LLRs")


def describes_llrs(args: argparse.Namespace) -> bool:
    """Whether any of those options was given."""
    names = ("opposite_sign", "format", "width", "variable", "columns", "offset_binary", "hard")
    return args.scale != 1 or any(getattr(args, name) for name in names)


def layout_from(args: argparse.Namespace, **of_llrs: bool) -> "Layout":
    from dlscl.files.layout import Layout

    return Layout(format=args.format, variable=args.variable, columns=args.columns, width=args.width, **of_llrs)


def quantised_chunks(design: "Design", args: argparse.Namespace, path: str) -> Iterator["np.ndarray"]:
    """The file's frames as chunks `[frames, E]` of input LLRs."""
    from dlscl.frames import quantise_file

    layout = layout_from(args, offset_binary=args.offset_binary, hard=args.hard)
    return quantise_file(design, path, layout, scale=args.scale, opposite_sign=args.opposite_sign)


def _scale(text: str) -> float | str:
    try:
        return "auto" if text.lower() == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f'must be a positive number or "auto", not {text!r}') from None
