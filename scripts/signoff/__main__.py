"""`python -m scripts.signoff [PART ...]` runs the parts, and writes their figures into docs/verification.md."""

import sys
from importlib import import_module

PARTS = ("formal", "netlist", "coverage", "mixed_nr", "mutation", "soak")

if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"unknown part {unknown.pop()}: choose from {', '.join(PARTS)}")
failed = [part for part in sys.argv[1:] or PARTS if not import_module(f"scripts.signoff.{part}").main()]
sys.exit(f"failed: {', '.join(failed)}" if failed else 0)
