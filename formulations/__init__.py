"""Mathematical programs: set partitioning, relaxations and the compact models."""
