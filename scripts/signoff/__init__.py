"""The checks that are too long for every commit. `make signoff` runs them, and the tests run a part of each."""
