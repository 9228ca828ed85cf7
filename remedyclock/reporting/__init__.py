"""The report for a period: the notices received and sent, and how they were handled."""
