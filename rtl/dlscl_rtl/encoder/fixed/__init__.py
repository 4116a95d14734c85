"""The encoder of one code."""
