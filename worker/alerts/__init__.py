"""Raising alerts: when (the ladder), for whom (routing), and storing them (the outbox)."""
