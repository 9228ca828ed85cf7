"""What counsel hands over: the audit export, the report and the signed bundle."""
