"""Sizing and driving the interleaved engine."""
