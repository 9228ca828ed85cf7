"""Notices by email. Mail only ever starts a clock: what it says is for staff to confirm."""
