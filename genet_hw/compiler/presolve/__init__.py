"""Passes that simplify a problem before it is lowered. Only the model `auto` runs them."""
