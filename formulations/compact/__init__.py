"""Compact arc-flow models, for SCIP and CP-SAT.

`graph` gives each vehicle's arcs and windows. `arcs` (the flow), `resources` (time, order, load and
distance) and `rules` (ride times, due times, and limits on stops and driving) write one `program`
on them. `scip` and `cpsat` each add pairing, and solve it.
"""
