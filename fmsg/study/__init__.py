"""The replication: catalogue, run records, tables, claims, notebook runner and report."""
