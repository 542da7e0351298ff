"""The parallel engine: an accumulator for every label node and a weight for every connection."""
