"""The parts of `dlscl.reference`, which defines every bit of the arithmetic."""
