"""Lowers constraints to connections and atmost nodes, which every target runs."""
