"""The prover: column generation, cuts, route lists, and a tree in SCIP."""
