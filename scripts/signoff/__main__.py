"""Runs the parts of the sign-off, and writes their figures into docs/verification.md."""

import argparse
import sys

from scripts.signoff import coverage, formal, mixed_nr, mutation, netlist, soak

parser = argparse.ArgumentParser(prog="python -m scripts.signoff", description=__doc__)
parser.add_argument("parts", nargs="*", metavar="PART", help="default: all")
parser.add_argument("--skip-5g", action="store_true", help="run the fixed codes only; the tables then say so")
args = parser.parse_args()
with_nr = not args.skip_5g
parts = {
    "formal": formal.main,
    "netlist": netlist.main,
    "coverage": lambda: coverage.main(with_nr=with_nr),
    **({"mixed_nr": mixed_nr.main} if with_nr else {}),
    "mutation": lambda: mutation.main(with_nr=with_nr),
    "soak": lambda: soak.main(with_nr=with_nr),
}
if unknown := set(args.parts) - parts.keys():
    parser.error(f"cannot run the part {unknown.pop()}: choose from {', '.join(parts)}")
failed = [part for part in args.parts or parts if not parts[part]()]
sys.exit(f"failed: {', '.join(failed)}" if failed else 0)
