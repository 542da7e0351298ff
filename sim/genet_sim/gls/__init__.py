"""Guided Local Search and Fast Local Search, on each family of problems."""
