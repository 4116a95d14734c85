"""Speed, as ratios against a peer on the same machine."""
