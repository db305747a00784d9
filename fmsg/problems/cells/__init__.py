"""Cell formation with route selection (section IV.2)."""
