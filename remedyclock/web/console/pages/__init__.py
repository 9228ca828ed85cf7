"""The console's pages, one module for each group of routes."""
