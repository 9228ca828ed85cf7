"""Service areas, from maps or from tables of centers."""
