"""The predicted signal on a case, and which of our stations it may come from."""
