"""The CRC checkers: they check every path of an attempt, and choose among the paths."""
