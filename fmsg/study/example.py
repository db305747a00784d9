"""For notebooks copied from release 0.1. The example is in notebook 1."""

from fmsg.study.released import released

__getattr__ = released(__name__)
