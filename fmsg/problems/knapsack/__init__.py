"""The quadratic knapsack problem (section IV.1)."""
