"""Fetching new mail from the IMAP server. `polling` is the scheduler's job."""
