"""Users, their credentials and their roles."""
