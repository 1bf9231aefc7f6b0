"""Duals in, routes out: preprocessing, labelling and enumeration. Nothing here knows of SCIP."""
