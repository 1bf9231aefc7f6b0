"""Running many instances, and setting the results against a table of best known values."""
