"""Limits on ride times, as in the dial-a-ride problem (Cordeau and Laporte 2003)."""
