"""The arguments of commands that run the Monte-Carlo chain."""

import argparse
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from dlscl.errors import DlsclError

if TYPE_CHECKING:
    from dlscl.link import Link


def count(text: str) -> int:
    """A whole number, which may be written as 1e6."""
    try:
        value = Decimal(text)
        if abs(value) < 2**64 and value == int(value):
            return int(value)
    except ArithmeticError:
        pass
    raise argparse.ArgumentTypeError(f"expected a whole number such as 500 or 1e6, not {text!r}")


def add_link(parser: argparse.ArgumentParser, *, any_axis: bool = False) -> None:
    channels = "awgn|rayleigh" + "|bsc|bec" * any_axis
    parser.add_argument("--channel", default="awgn", metavar=channels, help="default: awgn")
    parser.add_argument("--modulation", default="bpsk", metavar="NAME", help="bpsk (default), qpsk, 16qam to 256qam")


def link_from(args: argparse.Namespace) -> tuple["Link", Any]:
    """The link, and whichever of --ebn0 and --probability it takes."""
    from dlscl.channel import EBN0
    from dlscl.link import Link

    link = Link.of(args.channel, args.modulation, any_axis=True)
    if link.axis == EBN0 and args.probability is not None:
        raise DlsclError("--probability is for --channel bsc or bec; this channel takes --ebn0")
    if link.axis != EBN0 and args.probability is None:
        raise DlsclError(f"--channel {link.channel} has no Eb/N0: give its {link.axis.name} with --probability")
    return link, args.ebn0 if link.axis == EBN0 else args.probability


def add_running(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=count, default=0, metavar="S", help="fixes every result (default: 0)")
    parser.add_argument("--workers", type=count, metavar="N", help="local cores to use (default: all)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="use the Dask cluster at this address instead")
