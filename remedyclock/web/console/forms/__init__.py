"""The forms that record events."""
