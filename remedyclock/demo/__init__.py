"""`remedyclock demo`: the real service, run on a worked example."""
