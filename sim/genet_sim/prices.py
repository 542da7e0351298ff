"""Moved to genet_sim.gga.prices."""

import sys
from importlib import import_module

sys.modules[__name__] = import_module("genet_sim.gga.prices")
