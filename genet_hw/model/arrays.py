"""NumPy arrays of variables and expressions, whose comparisons give conditions."""

import operator
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from genet_hw.model import functions
from genet_hw.model import operators as ops
from genet_hw.model.arguments import values_in
from genet_hw.model.expressions import Expression, node, require_condition
from genet_hw.model.lost_conditions import note_membership
from genet_hw.model.tree import Broadcasting
from genet_hw.model.user_code import caller
from genet_sim.errors import InputError


class Array(Broadcasting, np.ndarray[Any, np.dtype[np.object_]]):
    """A NumPy array of variables, expressions and plain values, made from any `items` that NumPy
    can make an array of. `Problem.add_array` declares one.

    Arithmetic, comparisons and `& | ~` work element by element, and `sum`, `min`, `max`, `all` and
    `any` give expressions. An index may be a variable.
    """

    # Above pandas, which would otherwise compare the elements itself.
    __pandas_priority__ = 5000

    def __new__(cls, items: Any) -> "Array":
        return np.array(_objects(items)).view(cls)

    @staticmethod
    def broadcast(function: Callable[..., Any], *args: Any) -> Any:
        return _wrapped(np.frompyfunc(function, len(args), 1)(*map(_objects, args)))

    def is_in(self, values: Iterable[Any]) -> Any:
        """Return, for each element, the condition that it equals one of the `values`."""
        wanted = values_in(values, "values")
        return self.broadcast(lambda item: node(ops.IN, item, *wanted), self)

    def implies(self, other: Any) -> Any:
        """Return, for each element, the condition that `other` holds wherever it does."""
        return ~self | other

    def astype(self, dtype: Any, *args: Any, **options: Any) -> Any:
        """Return a copy for a `dtype` of numbers, as a condition counts as 1 or 0 already.

        Other `args` and `options` are NumPy's.
        """
        if np.dtype(dtype).kind == "b":
            return self != 0
        is_number = np.dtype(dtype).kind in "iuf"
        return self.copy() if is_number else super().astype(dtype, *args, **options)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if options.pop("where", True) is not True:
            raise InputError("an Array takes no `where`; select with an index, or use if_else")
        out, name = options.pop("out", None), ufunc.__name__
        options.pop("dtype", None)
        if method == "reduce" and name in _REDUCTIONS:
            result = _reduced(_REDUCTIONS[name], _objects(inputs[0]), **options)
        elif name == "matmul":
            result = np.matmul(*map(_objects, inputs), **options)
        elif name in _ELEMENTWISE and method in ("__call__", "accumulate", "outer"):
            function: Any = np.frompyfunc(_ELEMENTWISE[name], ufunc.nin, 1)
            result = getattr(function, method)(*map(_objects, inputs), **options)
        else:
            raise InputError(f"NumPy's {name} cannot be applied to variables")
        if out is not None and out[0].dtype == object and out[0].flags.writeable:
            out[0][...] = result
            result = out[0]
        return _wrapped(result)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function is np.where and len(args) == 3 and isinstance(args[0], Array):
            return self.broadcast(functions.if_else, *args)
        if function is np.isin and len(args) == 2 and not options:
            return Array(args[0]).is_in(args[1])
        if function in (np.array_equal, np.array_equiv) and len(args) == 2 and not options:
            is_alike = function is np.array_equiv or np.shape(args[0]) == np.shape(args[1])
            return is_alike and (Array(args[0]) == _objects(args[1])).all()
        if function is np.count_nonzero:
            return (args[0] != 0).sum(*args[1:], **options)
        return _wrapped(super().__array_function__(function, types, args, options))

    # NumPy refuses these beside a lone expression, as that opts out of its functions.
    def __iadd__(self, other: Any) -> Any:  # type: ignore[misc]
        return np.add(self, _objects(other), out=(self,))

    def __isub__(self, other: Any) -> Any:  # type: ignore[misc]
        return np.subtract(self, _objects(other), out=(self,))

    def __imul__(self, other: Any) -> Any:  # type: ignore[misc]
        return np.multiply(self, _objects(other), out=(self,))

    def __getitem__(self, key: Any) -> Any:
        keys = key if isinstance(key, tuple) else (key,)
        chosen = [own for own in keys if isinstance(own, Expression | Array)]
        if not chosen:
            return super().__getitem__(key)
        if any(isinstance(own, Array) for own in chosen):
            is_mask = any(isinstance(own, Array) and _are_comparisons(own) for own in chosen)
            if is_mask:
                raise InputError("a condition cannot select before the search; multiply by it")
            return self.broadcast(lambda *own: self[own], *keys)
        if not all(isinstance(own, Expression | int | np.integer | slice) for own in keys):
            raise InputError("beside a variable, an index must be a whole number or a slice")
        if len(chosen) > 2:
            raise InputError("at most two indices may be variables")
        left = [own for own in keys if isinstance(own, Expression | slice)]
        axes = [axis for axis, own in enumerate(left) if isinstance(own, Expression)]
        fixed = tuple(slice(None) if isinstance(own, Expression) else own for own in keys)
        cells = np.moveaxis(_objects(self)[fixed], axes, range(-len(axes), 0))
        result = np.empty(cells.shape[: -len(axes)], dtype=object)
        for at in np.ndindex(result.shape):
            result[at] = functions.element(cells[at], *chosen)
        return _wrapped(result[()])

    def __setitem__(self, key: Any, value: Any) -> None:
        if not self.flags.writeable:
            raise InputError(
                "a declared array cannot be assigned to; require(a[0] == 1) fixes a variable, "
                "and a.copy() may be changed"
            )
        super().__setitem__(key, value)

    def __contains__(self, item: object) -> bool:
        if not isinstance(item, Expression):
            raise InputError(
                f"`in` would be decided before the search; write any_of(a == {item!r})"
            )
        note_membership(caller())
        return any(item is own for own in _objects(self).flat)

    def __bool__(self) -> bool:
        raise InputError(
            "an array of conditions has no truth value before the search. Pass it to "
            "Problem.require, and write & | ~ for and, or, not, and all_of, any_of for all, any"
        )

    def __repr__(self) -> str:
        cells = np.array2string(_objects(self), separator=", ", formatter={"all": str})
        return f"Array({cells.replace(chr(10), chr(10) + ' ' * len('Array('))})"

    __str__ = __repr__


def _objects(items: Any) -> np.ndarray[Any, Any]:
    """Return them as a plain array of Python's own objects."""
    if isinstance(items, Expression):
        boxed = np.empty((), dtype=object)
        boxed[()] = items
        return boxed
    if getattr(items, "dtype", None) in (np.dtype(np.float16), np.dtype(np.float32)):
        items = np.asarray(items).astype(str).astype(float)  # so that 0.1 stays 0.1
    return np.asarray(items, dtype=object)


def _wrapped(result: Any) -> Any:
    if isinstance(result, list | tuple) and all(isinstance(own, np.ndarray) for own in result):
        return type(result)(map(_wrapped, result)) if type(result) in (list, tuple) else result
    is_array = isinstance(result, np.ndarray) and result.dtype == object
    return result.view(Array) if is_array and not isinstance(result, Array) else result


def _are_comparisons(array: Array) -> bool:
    return any(isinstance(x, Expression) and x.op.role is not ops.Role.NUMBER for x in array.flat)


def _reduced(
    combine: Callable[[list[Any]], Any],
    cells: np.ndarray[Any, Any],
    axis: Any = 0,
    keepdims: bool = False,
    **initial: Any,
) -> Any:
    """Combine all the items along the axes in one operation, where NumPy would nest pairs."""
    axes = np.lib.array_utils.normalize_axis_tuple(
        range(cells.ndim) if axis is None else axis, cells.ndim
    )
    cells = np.moveaxis(cells, axes, range(-len(axes), 0))
    result = np.empty(cells.shape[: cells.ndim - len(axes)], dtype=object)
    for at in np.ndindex(result.shape):
        result[at] = combine([*cells[(*at, ...)].flat, *initial.values()])
    return np.expand_dims(result, axes) if keepdims else result[()]


def _exclusive(first: Any, second: Any) -> Expression:
    return node(ops.NE, require_condition(first), require_condition(second))


#: By the names of NumPy's functions.
_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    **{"add": operator.add, "subtract": operator.sub, "multiply": operator.mul},
    **{"divide": operator.truediv, "floor_divide": operator.floordiv, "remainder": operator.mod},
    **{"power": operator.pow, "square": lambda item: item * item},
    **{"negative": operator.neg, "positive": operator.pos, "absolute": operator.abs},
    **{"equal": operator.eq, "not_equal": operator.ne, "less": operator.lt},
    **{"less_equal": operator.le, "greater": operator.gt, "greater_equal": operator.ge},
    **{"minimum": functions.minimum, "maximum": functions.maximum},
    "clip": lambda item, low, high: functions.minimum(functions.maximum(item, low), high),
    **dict.fromkeys(("bitwise_and", "logical_and"), partial(node, ops.AND)),
    **dict.fromkeys(("bitwise_or", "logical_or"), partial(node, ops.OR)),
    **dict.fromkeys(("bitwise_xor", "logical_xor"), _exclusive),
    **dict.fromkeys(("invert", "logical_not"), partial(node, ops.NOT)),
}
_REDUCTIONS: dict[str, Callable[[list[Any]], Any]] = {
    "add": lambda items: node(ops.ADD, *items),
    "multiply": lambda items: node(ops.MUL, *items or [1]),
    **{"minimum": functions.minimum, "maximum": functions.maximum},
    **dict.fromkeys(("bitwise_and", "logical_and"), functions.all_of),
    **dict.fromkeys(("bitwise_or", "logical_or"), functions.any_of),
}
