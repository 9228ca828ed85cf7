"""The signal that a station is predicted to give. It is advice, and never changes a verdict."""
