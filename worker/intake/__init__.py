"""Taking in what nobody waits on an answer for: Celery producers' events, and mail."""
