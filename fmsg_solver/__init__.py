"""What we added to the replication: a general solver, its adapters, readers and rivals.

Use it through `fmsg`, as in `fmsg.solve(model)`.
"""

from fmsg_solver.released.modules import keep_old_paths

keep_old_paths()
