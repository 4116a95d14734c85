"""`dlscl synth`."""

import argparse
from dataclasses import asdict

from dlscl_cli.arguments import add_design, design_from
from dlscl_cli.output import print_json, print_progress, print_rows


def configure(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    parser.add_argument("--target", type=str.lower, choices=("ecp5", "xc7"), default="ecp5", help="default: ecp5")
    parser.add_argument("--no-route", action="store_true", help="stop after packing: area only, and much sooner")
    parser.add_argument("--encoder", action="store_true", help="the design's encoder in place of its decoder")
    parser.add_argument("--seed", type=int, default=1, metavar="S", help="the placer's seed (default: 1)")


def run(args: argparse.Namespace) -> int:
    from dlscl_sim.synthesis.flow import synthesise

    report = synthesise(
        design_from(args),
        args.target,
        route=not args.no_route,
        seed=args.seed,
        encoder=args.encoder,
        progress=print_progress,
    )
    if args.json:
        print_json(asdict(report))
        return 0
    alone = "latency" if args.encoder else "first attempt"
    rows: list[tuple[str, object]] = [
        ("LUTs", report.luts),
        ("flip-flops", report.flip_flops),
        ("block RAMs", report.brams),
        ("DSPs", report.dsps),
        (
            "cycles",
            f"{alone} {report.first_attempt_cycles}, a frame every {report.frame_interval_cycles}",
        ),
    ]
    if path := report.critical_path:
        rows += [
            ("Fmax", f"{report.fmax_mhz} MHz"),
            ("latency", f"{report.latency_us} µs"),
            ("throughput", f"{report.throughput_mbps} Mb/s of payload"),
            ("critical path", f"{path['from']} to {path['to']}"),
            ("", f"{path['logic_ns']} ns of logic, {path['routing_ns']} ns of routing"),
        ]
    print_rows([*rows, ("tools", ", ".join(map(" ".join, report.tools.items()))), ("logs", report.folder)])
    print(f"\n{'block':<18}{'LUTs':>8}{'flip-flops':>12}{'RAMs':>6}{'DSPs':>6}")
    for name, area in report.blocks.items():
        print(f"{name:<18}{area['luts']:>8}{area['flip_flops']:>12}{area['brams']:>6}{area['dsps']:>6}")
    return 0
