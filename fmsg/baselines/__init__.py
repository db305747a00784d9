"""The solvers that F-MSG is compared with. Each returns the same Result as F-MSG."""
