"""Settings, and the contacts in them."""
