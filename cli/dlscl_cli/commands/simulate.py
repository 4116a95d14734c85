"""`dlscl simulate`"""

import argparse
import re

from dlscl_cli.arguments import add_design, design_from
from dlscl_cli.output import print_json
from dlscl_cli.running import add_link, add_running, count, link_from


def configure(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    parser._negative_number_matcher = re.compile(r"-\.?\d")  # or argparse takes the range -2:1:0 for a flag
    axis = parser.add_mutually_exclusive_group(required=True)
    axis.add_argument("--ebn0", metavar="DB", help="a value, a list, or START:STEP:STOP")
    axis.add_argument("--probability", metavar="P", help="the same for the crossovers of bsc, or the erasures of bec")
    parser.add_argument("--errors", type=count, default=100, metavar="N", help="end a point at N errors (default: 100)")
    parser.add_argument("--max-frames", type=count, default=10**8, metavar="N", help="or at N frames (default: 1e8)")
    parser.add_argument("-o", "--output", metavar="NAME", help="keep NAME.json and NAME.csv, and resume from them")
    add_link(parser, any_axis=True)
    add_running(parser)
    foreign = parser.add_argument_group("false passes, in place of error rates; --errors then counts them")
    foreign.add_argument(
        "--false-passes",
        type=_source,
        metavar="noise|other|RNTI",
        help="receive only noise, other users' signals, or DCIs for this RNTI, such as 0x4609",
    )
    foreign.add_argument("--scale", type=float, default=1.0, metavar="X", help="multiply their LLRs by X (default: 1)")


def run(args: argparse.Namespace) -> int:
    from rich.console import Console

    from dlscl.design.loading import design_files
    from dlscl.files.overwriting import refuse_overwriting
    from dlscl_sim.montecarlo import simulate
    from dlscl_sim.montecarlo.display import LiveTable, points_table
    from dlscl_sim.montecarlo.ranges import parse_ebn0
    from dlscl_sim.montecarlo.records import paths_of, record_of
    from dlscl_sim.montecarlo.runner import traffic_of

    link, given = link_from(args)
    design, values = design_from(args), parse_ebn0(given, link.axis)
    traffic = traffic_of(design, args.false_passes, args.scale)
    if args.output is not None:
        refuse_overwriting(paths_of(args.output), design_files(design, args.design))
    with LiveTable(args.errors, args.max_frames) as live:
        points = simulate(
            design,
            values,
            errors=args.errors,
            max_frames=args.max_frames,
            seed=args.seed,
            workers=args.workers,
            scheduler=args.scheduler,
            output=args.output,
            progress=live.update,
            false_passes=args.false_passes,
            scale=args.scale,
            channel=args.channel,
            modulation=args.modulation,
        )
    if args.json:
        print_json(record_of(design, args.seed, traffic, points, link).to_dict())
    else:
        if traffic:
            print(f"False passes on {traffic}")
        console = Console()
        width = console.width if console.is_terminal else 200
        Console(width=width).print(points_table(points, width), crop=False)
    return 0


def _source(text: str) -> str | int:
    """An RNTI as a number. The library judges all else."""
    try:
        return int(text, 0)
    except ValueError:
        return text
