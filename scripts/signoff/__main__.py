"""Runs the parts of the sign-off, and writes their figures into docs/verification.md."""

import argparse
import sys

from scripts.signoff import coverage, equivalence, formal, mixed_nr, mutation, netlist, rams, soak
from scripts.signoff.specimens import FAMILIES

parser = argparse.ArgumentParser(prog="python -m scripts.signoff", description=__doc__)
parser.add_argument("parts", nargs="*", metavar="PART", help="default: all")
parser.add_argument("--skip", action="append", default=[], choices=FAMILIES, help="leave these out; the tables say so")
args = parser.parse_args()
parts = {
    "formal": formal.main,
    "equivalence": lambda: equivalence.main(args.skip),
    "netlist": netlist.main,
    "rams": lambda: rams.main(args.skip),
    "coverage": lambda: coverage.main(args.skip),
    **({} if "5G" in args.skip else {"mixed_nr": mixed_nr.main}),
    "mutation": lambda: mutation.main(args.skip),
    "soak": lambda: soak.main(args.skip),
}
if unknown := set(args.parts) - parts.keys():
    parser.error(f"cannot run the part {unknown.pop()}: choose from {', '.join(parts)}")
failed = [part for part in args.parts or parts if not parts[part]()]
sys.exit(f"failed: {', '.join(failed)}" if failed else 0)
