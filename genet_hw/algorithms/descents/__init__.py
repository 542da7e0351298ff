"""Moved to genet_hw.algorithms.gls."""
