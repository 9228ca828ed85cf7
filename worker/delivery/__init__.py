"""Sending alerts that have been raised: channels, retries and outages."""
