"""`dlscl plot`"""

import argparse

from dlscl_cli.output import print_json
from dlscl_cli.running import count


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="results of `simulate` or other tools; or one β, or its preset"
    )
    parser.add_argument("-o", "--output", required=True, metavar="IMAGE", help="a .png, .svg or .pdf file")
    parser.add_argument("--label", action="append", default=[], help="a curve's name; once for each file")
    parser.add_argument("--title")
    parser.add_argument(
        "--show",
        default="fer",
        metavar="A,B",
        help="panels: fer (default), ber, attempts, operations; over the FER: undetected, ml, normal",
    )
    parser.add_argument("--code", type=_size, metavar="N,K", help="for `normal`, the size of another tool's code")


def _size(text: str) -> tuple[int, ...]:
    return tuple(count(word) for word in text.strip("()").split(","))


def run(args: argparse.Namespace) -> int:
    from dlscl_sim.plots import plot

    plot(args.files, args.output, labels=args.label, title=args.title, show=args.show, code=args.code)
    if args.json:
        print_json({"output": args.output})
    else:
        print(f"wrote {args.output}")
    return 0
