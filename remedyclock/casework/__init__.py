"""What staff do with a clock: give it an owner, review its mail, and look up its agreements."""
