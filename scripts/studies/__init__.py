"""Scripts that regenerate the shipped tables and the figures of the docs."""
