"""`dlscl plot`"""

import argparse
import os

from dlscl_cli.output import print_json


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="results of `simulate`; or one β, or its preset")
    parser.add_argument("-o", "--output", required=True, metavar="IMAGE", help="a .png, .svg or .pdf file")
    parser.add_argument("--label", action="append", default=[], help="a curve's name; once for each file")
    parser.add_argument("--title")


def run(args: argparse.Namespace) -> int:
    from dlscl.design.loading import load_design, preset_names
    from dlscl_sim.plots import plot

    files = [
        load_design(name).decoder.beta or name if name in preset_names() and not os.path.exists(name) else name
        for name in args.files
    ]
    plot(files, args.output, labels=args.label, title=args.title)
    if args.json:
        print_json({"output": args.output})
    else:
        print(f"wrote {args.output}")
    return 0
