"""Moved to genet_hw.algorithms.gls.landscape."""

import sys
from importlib import import_module

sys.modules[__name__] = import_module("genet_hw.algorithms.gls.landscape")
