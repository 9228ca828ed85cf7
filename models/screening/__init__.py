"""Stored screening: which stations wait for a worker, and the pairs that the workers found."""
