"""Events that name something which is not on record, and so do less than their senders meant."""
