"""Turns a problem into what a target runs: a network, general nodes or a cost network."""
