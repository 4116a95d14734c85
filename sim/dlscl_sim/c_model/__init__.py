"""The C model of a bundle: one source for every decoder in `source/`, and each design as data."""
