"""Lowers expressions and objectives to general nodes, beside connections and atmost nodes."""
