"""What the blocks of a core agree on: its parameters, the node kinds, and the layouts and signatures between blocks."""
