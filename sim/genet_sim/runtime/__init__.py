"""Runs any algorithm's kernel: engines, devices, compilers and snapshots."""
