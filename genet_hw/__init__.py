"""A hardware-accelerated GENET constraint solver.

>>> problem = Problem()
>>> x, y = problem.add_variables("xy", range(10))
>>> _ = problem.predicate([x, y], lambda a, b: a * b == 49)
>>> solve(problem).assignment
{'x': 7, 'y': 7}
"""

# Nothing is imported here, not even typing: the command cannot yet keep Ctrl-C quiet.
TYPE_CHECKING = False

# The public names are listed in api.py. They load on first use, so that `genet --help` does not
# wait for NumPy.
if TYPE_CHECKING:
    from genet_hw.api import *  # noqa: F403

    __version__: str
else:

    def __getattr__(name: str) -> object:
        from importlib import import_module
        from importlib.util import find_spec

        if name == "__version__":
            return import_module("importlib.metadata").version("genet-hw")
        if name.isidentifier() and not name.startswith("_") and find_spec(f"{__name__}.{name}"):
            return import_module(f"{__name__}.{name}")
        api = import_module("genet_hw.api")
        if name != "__all__" and name not in api.__all__:
            raise AttributeError(f"module 'genet_hw' has no attribute {name!r}")
        globals()[name] = getattr(api, name)
        return globals()[name]

    def __dir__() -> list[str]:
        return list(__getattr__("__all__"))
