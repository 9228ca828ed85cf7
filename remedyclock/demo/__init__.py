"""The worked example, told by the real service."""
