"""Seeded benchmarks. Each baseline is measured in the same run as its row."""
