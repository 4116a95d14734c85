"""`dlscl train`"""

import argparse
import os
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING

from dlscl.errors import DlsclError
from dlscl_cli.arguments import add_design, check_writable
from dlscl_cli.llr_options import add_llr_options, describes_llrs, quantised_chunks
from dlscl_cli.output import print_json
from dlscl_cli.progress import stages
from dlscl_cli.running import add_link, add_running, count

if TYPE_CHECKING:
    from dlscl.design.description import Design


def configure(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="where to write β, or the costs")
    parser.add_argument("--ebn0", dest="ebn0_db", type=float, metavar="DB", help="default: 5 if it suits the code")
    parser.add_argument("--samples", type=count, metavar="N", help="failed frames to learn from (β: 262144)")
    parser.add_argument("--steps", type=count, metavar="N", help="optimiser steps before pruning (β: 30000)")
    parser.add_argument("--batch-size", type=count, metavar="N")
    parser.add_argument("--learning-rate", type=float, metavar="X")
    add_link(parser)
    add_running(parser)
    recorded = parser.add_argument_group("recorded frames, in place of a channel")
    recorded.add_argument("--llrs", metavar="FILE", help="their LLRs, which the options below describe")
    recorded.add_argument("--payloads", metavar="FILE", help="what was sent (default: what a list of 32 finds)")
    add_llr_options(recorded)
    beta = parser.add_argument_group("β only")
    beta.add_argument("--recipe", choices=("paper", "ranking"), help="the loss and the optimiser (default: paper)")
    beta.add_argument("--l2", type=float, metavar="X", help="the weight of the L2 term")
    beta.add_argument("--threshold", type=float, metavar="X", help="drop entries this small (default: 1e-4)")
    beta.add_argument("--entries", type=count, metavar="N", help="keep at most N entries, the diagonal included")
    beta.add_argument("--candidates", type=count, metavar="N", help="rank only the N bits that are most often wrong")
    beta.add_argument("--mac-cycles", type=count, metavar="N", help="fit N cycles of a MAC with hardware.mac_lanes")
    beta.add_argument("--power-of-two", action="store_true", help="signed powers of two, for a MAC of shifts")


def run(args: argparse.Namespace) -> int:
    from dlscl.design.loading import load_for_training
    from dlscl.files.overwriting import refuse_overwriting
    from dlscl.kernels.workers import Workers
    from dlscl.link import Link
    from dlscl.training.run import train_on
    from dlscl.training.settings import Settings

    design = load_for_training(args.design, args.overrides)
    given = {item.name: getattr(args, item.name) for item in fields(Settings)}
    settings = Settings(**{name: value for name, value in given.items() if value is not None})
    check_writable(args.output)
    refuse_overwriting([args.output], [args.llrs, args.payloads, *_inputs(design, args.design)])
    if args.llrs is None and describes_llrs(args):
        raise DlsclError("the options that describe a file of LLRs need --llrs")
    chunks = None if args.llrs is None else quantised_chunks(design, args, args.llrs)
    link, workers = Link.of(args.channel, args.modulation), Workers(args.workers, args.scheduler)
    with stages() as show:
        trained = train_on(design, settings, link, chunks, args.payloads, workers, show)
    trained.save(args.output)
    summary = trained.summary
    if args.json:
        print_json({"output": args.output} | summary)
        return 0
    size = f": {summary['entries']:,} entries, {summary['candidates']} candidates" if "entries" in summary else ""
    print(f"wrote {args.output}{size}")
    print(f"Of {summary['held_out_samples']:,} held-out failures, these stay wrong:")
    for row in summary["held_out"]:
        print(f"  {row['metric']:<9} after retry {row['retries']:<2}  {row['unmended']:6.1%}")
    return 0


def _inputs(design: "Design", source: str) -> list[Path]:
    """The design's files, but for the table of an earlier run, which training does not read and is meant to renew."""
    from dlscl.design.loading import design_files
    from dlscl.files.learned import read_learned

    files = design_files(design, source)
    table = design.decoder.beta if design.decoder.strategy == "flip" else design.decoder.costs
    with suppress(DlsclError):
        if table and os.path.isfile(table) and read_learned(table):
            files.remove(Path(table))
    return files
