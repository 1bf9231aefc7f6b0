"""Adaptive large neighbourhood search: insertion, removal, annealing and fleet reduction."""
