"""Node units: from a node's LLRs to each path's codeword for it."""
