"""A constraint problem as the user states it: variables, expressions and constraints."""
