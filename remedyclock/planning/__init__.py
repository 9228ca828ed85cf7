"""Knowing before the notice comes: screening, what-if, findings and answers to requests."""
