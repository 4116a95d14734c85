"""Verifies and routes each kind of encoder, and redraws their table in the docs."""

import sys

from dlscl import load_design
from dlscl.design.loading import DesignLike
from dlscl_sim import synthesise, verify_encoder
from scripts.studies.publishing import publish

FRAMES = 500
DESIGNS: dict[str, DesignLike] = {
    "(1024, 200) with CRC24C": {"code": {"length": 1024, "payload": 200}},
    "`flex-l2`, for (1024, 512) with CRC16": "flex-l2",
    "5G, for UCI with A = 189, E = 1024": {"code": {"nr": "uci", "payload": 189, "coded": 1024}},
}


def main() -> None:
    rows = []
    for name, source in DESIGNS.items():
        design = load_design(source)
        report, routed = verify_encoder(design, frames=FRAMES), synthesise(design, encoder=True)
        if report.mismatches or routed.fmax_mhz is None:
            sys.exit(f"the encoder of {name} differs from the model: {report.details[0]}")
        interval, latency = report.cycles["frame_interval"], report.cycles["latency"]
        rate = f"{design.scheme.payload_bits * routed.fmax_mhz / interval:.0f}"
        checked = f"0 of {report.frames}"
        rows.append([name, f"{interval:g}", latency, routed.fmax_mhz, rate, f"{routed.luts:,}", routed.brams, checked])
    cycles = ["Frame to frame, cycles", "Latency, cycles"]
    header = ["Code", *cycles, "Fmax, MHz", "Payload Mb/s", "LUTs", "Block RAMs", "Mismatches"]
    publish("encoder.md", "encoders", header, rows)


if __name__ == "__main__":
    main()
