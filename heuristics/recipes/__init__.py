"""The published methods, and searches that users put together from their operators."""
