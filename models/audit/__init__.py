"""The audit trail: an append-only chain of hashed entries, with signed checkpoints."""
