"""Keeping each clock's decision current: which are stale, deciding them, and replay."""
