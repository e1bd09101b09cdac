"""Named tuples that compiled code passes by their address.

numba passes a tuple as all the numbers in it, and an array is about nine. For our tables that makes
calls of a thousand arguments, which took most of the time to compile.
"""

import hashlib
import operator
from collections.abc import Sequence
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.typing import Context, Signature
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

from wds_problems.hydraulics.jit.vectors import Typed, primitive

Tuple = TypeVar("Tuple", bound=type[tuple])

_ADDRESS = ir.IntType(8).as_pointer()


class _Reference(types.Type):
    def __init__(self, title: str, fields: dict[str, types.Type]) -> None:
        self.fields = fields
        # numba puts the name into every symbol, so it is kept short.
        digest = hashlib.sha256(str(fields).encode()).hexdigest()[:12]
        super().__init__(name=f"{title}_{digest}")

    def layout(self, context: BaseContext) -> ir.Type:
        return ir.LiteralStructType(map(context.get_value_type, self.fields.values()))

    def address_of(
        self, context: BaseContext, builder: ir.IRBuilder, address: ir.Value, field: str
    ) -> ir.Value:
        whole = builder.bitcast(address, self.layout(context).as_pointer())
        return cgutils.gep_inbounds(builder, whole, 0, list(self.fields).index(field))


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, numba_type: types.Type) -> None:
        super().__init__(manager, numba_type, _ADDRESS)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, field: str) -> types.Type | None:
        return reference.fields.get(field)


@lower_getattr_generic(_Reference)
def _load_field(
    context: BaseContext, builder: ir.IRBuilder, reference: _Reference, value: ir.Value, field: str
) -> ir.Value:
    loaded = builder.load(reference.address_of(context, builder, value, field))
    # A tuple never changes, so LLVM may take its loads out of loops.
    loaded.set_metadata("invariant.load", builder.module.add_metadata([]))
    return loaded


@unbox(_Reference)
def _from_python(reference: _Reference, python_tuple: ir.Value, call: Any) -> NativeValue:
    """It lives on the stack of the call, and borrows its arrays from Python's tuple."""
    builder = call.builder
    address = builder.bitcast(
        cgutils.alloca_once(builder, reference.layout(call.context)), _ADDRESS
    )
    is_error = cgutils.false_bit
    for index, (field, kind) in enumerate(reference.fields.items()):
        item = call.pyapi.tuple_getitem(python_tuple, index)
        target = reference.address_of(call.context, builder, address, field)
        if isinstance(kind, types.Array):
            call.pyapi.numba_array_adaptor(item, builder.bitcast(target, _ADDRESS))
        else:
            native = call.unbox(kind, item)
            builder.store(native.value, target)
            is_error = builder.or_(is_error, native.is_error)
    return NativeValue(address, is_error=is_error)


@primitive(operator.getitem)
def array_at(_: Context, reference: _Reference, index: types.Integer) -> Typed:
    """`reference[index]`, if all its fields are arrays of one type."""
    [kind] = set(reference.fields.values())

    def generate(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Sequence[ir.Value],
    ) -> ir.Value:
        arrays = builder.bitcast(values[0], context.get_value_type(kind).as_pointer())
        return builder.load(builder.gep(arrays, [values[1]]))

    return kind(reference, types.intp), generate


def by_reference(named_tuple: Tuple) -> Tuple:
    """Marks a class of tuples that Python makes, and whose fields compiled code reads by name."""

    def type_of(value: Any, context: object) -> types.Type | None:
        fields = {name: typeof_impl(each, context) for name, each in value._asdict().items()}
        if None in fields.values():
            return None
        return _Reference(named_tuple.__name__, fields)

    typeof_impl.register(named_tuple, type_of)
    return named_tuple
