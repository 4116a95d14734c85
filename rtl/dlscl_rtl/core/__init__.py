"""The decoder core: it walks any code's tree from a table of its nodes, for several attempts in turn."""
