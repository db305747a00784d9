"""From run records to tables, statistics and findings. Nothing here solves anything."""
