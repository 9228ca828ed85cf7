"""What is stored: events, settings, tables and the audit log."""
