"""A hint to the processor, for kernels that jump about in arrays far larger than its cache."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload


def prefetch(array: Any, position: Any) -> None:
    """Start loading `array.flat[position]` of a contiguous array. It never faults, and plain Python ignores it."""


@intrinsic  # type: ignore[untyped-decorator]
def _hint(_: Any, array: Any, position: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        # For reading, into every level of the cache, as data.
        builder.call(function, [address, *map(cgutils.int32_t, (0, 3, 1))])

    return types.void(array, types.intp), generate


@overload(prefetch)  # type: ignore[untyped-decorator]
def _compiled(array: Any, position: Any) -> Any:
    def call(array: Any, position: Any) -> None:
        _hint(array, position)

    return call
