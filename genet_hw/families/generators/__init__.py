"""Test problems of these families. The same arguments always give the same problem."""
