"""Commands for looking ahead, before any notice comes."""
