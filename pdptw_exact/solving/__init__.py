"""Runs the heuristics and the prover together, and turns what they find into a result."""
