"""Antenna patterns, from MSI (Planet) files, NSMA files and Atoll tables."""
