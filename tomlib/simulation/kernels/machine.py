"""Two machine operations that numba has no syntax for."""

from typing import Any

from llvmlite import ir
from numba import extending, types

intrinsic: Any = extending.intrinsic  # numba's annotation would have callers pass the `_`


@intrinsic
def wide_product(_: Any, left: Any, right: Any) -> Any:
    """The upper and lower halves of the 128-bit product of two words."""

    def generate(context: Any, builder: Any, signature: Any, factors: Any) -> Any:
        word = factors[0].type
        wide = type(word)(128)
        product = builder.mul(*(builder.zext(factor, wide) for factor in factors))
        halves = [builder.trunc(half, word) for half in (builder.lshr(product, wide(64)), product)]
        return context.make_tuple(builder, signature.return_type, halves)

    return types.UniTuple(types.uint64, 2)(types.uint64, types.uint64), generate


@intrinsic
def rarely(_: Any, condition: Any) -> Any:
    """``condition``, with a hint to the compiler to favour the path where it is false."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (flag,) = arguments
        shape = ir.FunctionType(flag.type, [flag.type, flag.type])
        expect = builder.module.declare_intrinsic("llvm.expect", [flag.type], shape)
        return builder.call(expect, [flag, flag.type(0)])

    return types.boolean(types.boolean), generate
