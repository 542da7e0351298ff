"""Lowers hard and soft constraints to a cost network, for GLS and its relatives."""
