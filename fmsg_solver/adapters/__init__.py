"""The doors through which other systems call us: SciPy, Pyomo and AMPL."""
