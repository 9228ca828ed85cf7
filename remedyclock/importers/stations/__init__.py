"""Station inventories, with one row for each sector."""
