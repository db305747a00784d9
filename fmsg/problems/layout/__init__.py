"""The dynamic layout problem (section IV.3)."""
