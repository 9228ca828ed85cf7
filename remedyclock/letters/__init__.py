"""Letters to other licensees, drafted from the facts for staff to edit and send themselves."""
