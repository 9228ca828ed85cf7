"""What counsel works from and hands over: the audit export, the signed bundle and the filing."""
