"""A file for each solver that `rivals.py` compares, and the running and showing of them."""
