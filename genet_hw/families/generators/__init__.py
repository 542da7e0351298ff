"""Test problems of these families. The same arguments always give the same problem."""


from genet_hw.families.generators.routes import travelling_salesman, workforce  # noqa: F401  # MOVED
