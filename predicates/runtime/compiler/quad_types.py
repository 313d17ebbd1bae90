"""Teaches Numba the quads of `quads`, as LLVM's vectors."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_builtin
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import models, register_model

_VECTOR = ir.VectorType(ir.DoubleType(), 4)


class _QuadType(types.Type):
    pass


QUAD = _QuadType("Quad")


@register_model(_QuadType)
class _QuadModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def make_vector(builder: Any, lanes: Any) -> Any:
    vector = _VECTOR(None)
    for index, lane in enumerate(lanes):
        vector = builder.insert_element(vector, lane, cgutils.int32_t(index))
    return vector


def _teach(function: Any, operands: int, write: Any) -> None:
    """Let `function` take so many quads. `write` gets the builder and their vectors."""

    @infer_global(function)
    class Template(AbstractTemplate):
        def generic(self, args: Any, _: Any) -> Any:
            return QUAD(*args) if tuple(args) == (QUAD,) * operands else None

    lower_builtin(function, *[_QuadType] * operands)(lambda _, builder, __, args: write(builder, *args))


def _absolute(builder: Any, vector: Any) -> Any:
    function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(_VECTOR, [_VECTOR]), "llvm.fabs.v4f64")
    return builder.call(function, [vector])


_teach(operator.sub, 2, ir.IRBuilder.fsub)
_teach(operator.mul, 2, ir.IRBuilder.fmul)
_teach(abs, 1, _absolute)
