"""Events: their schemas, and how they are parsed, validated, stored and turned into facts."""
