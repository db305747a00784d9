"""For notebooks copied from release 0.1. The analysis is in notebook 13."""

from fmsg.study.released import released

__getattr__ = released(__name__)
