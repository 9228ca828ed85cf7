"""Commands for working on a clock, from its first event to its closed file."""
