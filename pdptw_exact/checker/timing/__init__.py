"""The best times of a route with ride times, breaks or due times, at fixed travel times.

The route is a row of *nodes*: its departure, each visit and its return. Leg k leads from node k to
node k + 1. A break before the departure is on leg -1, and one after the return is on the leg that
leaves the last node. A *placing* gives each break one leg and one window.
"""
