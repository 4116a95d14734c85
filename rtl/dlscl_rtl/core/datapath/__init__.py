"""The datapath: it runs passes over the decoding tree, for all attempts in flight."""
