"""The race, and the two recipes that combine it with reductions and proofs: `auto` and `exact`."""
