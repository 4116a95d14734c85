"""`dlscl verify`."""

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from dlscl_cli.arguments import add_design, design_from, protect_inputs
from dlscl_cli.llr_options import add_llr_options, quantised_chunks
from dlscl_cli.output import print_json, print_progress, print_rows

if TYPE_CHECKING:
    from dlscl_sim.benches.scoreboard import Mismatch
    from dlscl_sim.benches.verification import Verification

DISAGREE = 1
MISMATCHES_SHOWN = 5


def configure(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    parser.add_argument("--frames", type=int, metavar="N", help="how many frames (default: 200, or all of --llrs)")
    parser.add_argument("--ebn0", type=float, metavar="X", help="in dB (default: where 30%% of first attempts fail)")
    parser.add_argument("--seed", type=int, default=0, metavar="S", help="for payloads, noise and pauses")
    parser.add_argument("--verilog", metavar="FILE", help="check this file in place of freshly generated Verilog")
    parser.add_argument("--block", metavar="NAME", help="run one block's own bench: pe_tree, sorter, mac or argmin")
    parser.add_argument("--encoder", action="store_true", help="check the design's encoder, on random payloads")
    parser.add_argument(
        "--replay", metavar="FILE", help="where to save a frame that differs (default: build/DESIGN-mismatch.txt)"
    )
    parser.add_argument("--waveform", metavar="FILE", help="dump a VCD of the first frame that differs, or the first")
    parser.add_argument("--llrs", metavar="FILE", help="take the frames from a file of real LLRs")
    add_llr_options(parser)


def run(args: argparse.Namespace) -> int:
    if args.encoder:
        return _run_encoder(args)
    if args.block:
        return _run_block(args)
    from dlscl.files.overwriting import is_input
    from dlscl_sim.benches.verification import verify_chunks

    design = design_from(args)
    chunks = None if args.llrs is None else quantised_chunks(design, args, args.llrs)
    replay = args.replay or Path("build", f"{design.name}-mismatch.txt")
    if args.llrs and not args.replay and is_input(replay, args.llrs):
        replay = None  # the saved frame is being replayed
    protect_inputs(args, design, [replay, args.waveform], args.llrs, args.verilog)
    report = verify_chunks(
        design, chunks, args.frames, args.ebn0, args.seed, args.verilog, replay, args.waveform, print_progress
    )
    if args.json:
        print_json(asdict(report))
    else:
        _show(report)
    return DISAGREE if report.mismatches else 0


def _run_block(args: argparse.Namespace) -> int:
    from dlscl.errors import DlsclError
    from dlscl_sim.benches.blocks import verify_block

    if any(option is not None for option in (args.llrs, args.ebn0, args.replay, args.waveform)):
        raise DlsclError("--block draws its own cases, so it takes no --llrs, --ebn0, --replay or --waveform")
    report = verify_block(design_from(args), args.block, cases=args.frames, seed=args.seed, verilog=args.verilog)
    if args.json:
        print_json(asdict(report))
    else:
        print_rows([("cases", report.cases), ("mismatches", report.mismatches), *(("", d) for d in report.details)])
    return DISAGREE if report.mismatches else 0


def _run_encoder(args: argparse.Namespace) -> int:
    from dlscl.errors import DlsclError
    from dlscl_sim.benches.encoder import verify_encoder

    if any(option is not None for option in (args.llrs, args.ebn0, args.replay, args.block)):
        raise DlsclError("--encoder draws its own payloads, so it takes no --llrs, --ebn0, --replay or --block")
    design = design_from(args)
    protect_inputs(args, design, [args.waveform], args.verilog)
    report = verify_encoder(
        design,
        frames=args.frames,
        seed=args.seed,
        verilog=args.verilog,
        waveform=args.waveform,
        progress=print_progress,
    )
    if args.json:
        print_json(asdict(report))
        return DISAGREE if report.mismatches else 0
    cycles = ", ".join(f"{name.replace('_', ' ')} {count:g}" for name, count in report.cycles.items())
    print_rows([("frames", report.frames), ("cycles", cycles), ("mismatches", report.mismatches)])
    _show_mismatches(report.details)
    if report.waveform:
        print(f"The waveform is in {report.waveform}")
    return DISAGREE if report.mismatches else 0


def _show_mismatches(details: list["Mismatch"]) -> None:
    for each in details[:MISMATCHES_SHOWN]:
        frame = "a clean frame" if each.frame < 0 else f"frame {each.frame}"
        print(f"\n{frame} ({each.mode}), field {each.field}\n  model  {each.model}\n  RTL    {each.rtl}")


def _show(report: "Verification") -> None:
    cycles = report.cycles
    corrected = f"{report.mended_by_last_retry} corrected by the last retry, {report.not_mended} by none"
    noise = "" if report.ebn0_db is None else f" at {report.ebn0_db:g} dB"
    print_rows(
        [
            ("frames", f"{report.frames}{noise}"),
            (
                "retried",
                f"{report.retried}: {corrected}",
            ),
            ("cycles", f"first attempt {cycles['first_attempt']}, mean {cycles['mean']:g}, worst {cycles['worst']}"),
            (
                "throughput",
                f"{cycles['sustained']:g} cycles a frame, {cycles['frame_interval']:g} with no retry",
            ),
            ("mismatches", report.mismatches),
        ]
    )
    _show_mismatches(report.details)
    if report.first_node:
        print(f"\nThe first node that differs: {report.first_node}")
    if report.replay:
        print(f"\nThe first of them is saved. Replay it with --llrs {report.replay} --waveform FILE.vcd")
    if report.waveform:
        print(f"The waveform is in {report.waveform}")
