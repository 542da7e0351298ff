"""Moved to genet_hw.families.generators.exams."""

import sys
from importlib import import_module

sys.modules[__name__] = import_module("genet_hw.families.generators.exams")
