"""What a process holds open: database, terrain, queue, logs and HTTP."""
