"""Blocks that keep codes, and answer what the core asks about them."""
