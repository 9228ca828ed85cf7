"""The standing watch: checking and screening stations again after they change."""
