"""Moved to genet_sim.gls.neighbours."""

import sys
from importlib import import_module

sys.modules[__name__] = import_module("genet_sim.gls.neighbours")
