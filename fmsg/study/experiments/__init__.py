"""The experiments that a command needs as well as a notebook. The others are in their notebooks."""
