"""The numba type for a ``Vector``, and the LLVM code for each function in ``vectors.py``.

The code uses LLVM's generic vector instructions, which it fits to the processor's registers.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import lower_builtin, models, register_model, type_callable

from qenv.kernels.simd import vectors
from qenv.kernels.simd.vectors import WIDTH

Function = Callable[..., Any]
_INDEX = ir.IntType(32)


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Vector) -> None:
        lane = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(lane, WIDTH))


register_model(_Vector)(_Model)
_SINGLES, _BITS, _MASK = map(_Vector, (types.float32, types.int32, types.boolean))
_ROW, _WHOLE, _NUMBER = types.Array, types.Integer, types.Number


class _Call:
    """Helpers for writing the LLVM code of one call."""

    def __init__(self, context: Any, builder: Any, signature: Any) -> None:
        self.context, self.builder, self.kinds = context, builder, signature.args
        self.result = context.get_value_type(signature.return_type)

    def shuffle(self, left: Any, right: Any, picks: Iterable[int]) -> Any:
        """The entries at positions ``picks`` of ``left`` followed by ``right``."""
        picks = list(picks)
        return self.builder.shuffle_vector(left, right, ir.VectorType(_INDEX, len(picks))(picks))

    def as_vector(self, value: Any, kind: Any, wanted: _Vector) -> Any:
        """Broadcast a number to the wanted type of vector. A vector is returned as it is."""
        if kind == wanted:
            return value
        lane = self.context.cast(self.builder, value, kind, wanted.dtype)
        first = self.builder.insert_element(ir.VectorType(lane.type, WIDTH)(None), lane, _INDEX(0))
        return self.shuffle(first, first, [0] * WIDTH)

    def address(self, row: Any, start: Any, count: int = WIDTH) -> Any:
        """A pointer to ``count`` entries of ``row``, the call's first argument, from ``start``."""
        data = self.context.make_array(self.kinds[0])(self.context, self.builder, row).data
        pointer = ir.VectorType(self.context.get_data_type(self.kinds[0].dtype), count).as_pointer()
        return self.builder.bitcast(self.builder.gep(data, [start]), pointer)

    def intrinsic(self, name: str, result: Any, *values: Any) -> Any:
        """Call the LLVM intrinsic of this name, whose return type is ``result``."""
        kind = ir.FunctionType(result, [value.type for value in values])
        return self.builder.call(get_or_insert_function(self.builder.module, kind, name), values)


def _teach(function: Function, typer: Function, *kinds: Any) -> Callable[[Function], None]:
    """Make a decorator that registers LLVM code for ``function`` on arguments of these kinds.

    ``typer`` gives the result's type from the arguments' types, or None if they do not fit.
    """

    def register(write: Function) -> None:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return write(_Call(context, builder, signature), *values)

        type_callable(function)(lambda _: typer)
        lower_builtin(function, *kinds)(lower)

    return register


def _part_of(row: Any) -> _Vector | None:
    """The type of a vector loaded from this row, or None unless it is 1-D and contiguous."""
    return _Vector(row.dtype) if row.ndim == 1 and row.layout == "C" else None


def _if_fits(row: Any, start: Any, vector: Any) -> Any:
    """The typer for ``store``, which accepts only a vector of the row's own type."""
    return types.none if _part_of(row) == vector else None


def _lane_of(vector: Any, lane: Any) -> Any:
    return vector.dtype if isinstance(vector, _Vector) else None


@_teach(vectors.load, lambda row, start: _part_of(row), _ROW, _WHOLE)
def _load(call: _Call, row: Any, start: Any) -> Any:
    return call.builder.load(call.address(row, start), align=1)


@_teach(vectors.load_fours, lambda row, start, stride: _part_of(row), _ROW, _WHOLE, _WHOLE)
def _load_fours(call: _Call, row: Any, start: Any, stride: Any) -> Any:
    starts = (call.builder.add(start, call.builder.mul(stride, stride.type(k))) for k in range(4))
    a, b, c, d = (call.builder.load(call.address(row, each, 4), align=1) for each in starts)
    return call.shuffle(call.shuffle(a, b, range(8)), call.shuffle(c, d, range(8)), range(WIDTH))


@_teach(vectors.store, _if_fits, _ROW, _WHOLE, _Vector)
def _store(call: _Call, row: Any, start: Any, vector: Any) -> Any:
    call.builder.store(vector, call.address(row, start), align=1)
    return call.context.get_dummy_value()


@_teach(vectors.prefetch, lambda row, start: types.none, _ROW, _WHOLE)
def _prefetch(call: _Call, row: Any, start: Any) -> Any:
    address = call.builder.bitcast(call.address(row, start), ir.IntType(8).as_pointer())
    for_reading, into_level_2, as_data = _INDEX(0), _INDEX(2), _INDEX(1)
    call.intrinsic("llvm.prefetch.p0", ir.VoidType(), address, for_reading, into_level_2, as_data)
    return call.context.get_dummy_value()


@_teach(operator.getitem, _lane_of, _Vector, _WHOLE)
def _lane(call: _Call, vector: Any, lane: Any) -> Any:
    return call.builder.extract_element(vector, lane)


@_teach(vectors.broadcast, lambda number: _SINGLES, _NUMBER)
def _broadcast(call: _Call, number: Any) -> Any:
    return call.as_vector(number, call.kinds[0], _SINGLES)


@_teach(vectors.lanes, lambda: _SINGLES)
def _lanes(call: _Call) -> Any:
    return call.result([float(lane) for lane in range(WIDTH)])


@_teach(vectors.single, lambda vector: _SINGLES, _Vector)
def _single(call: _Call, vector: Any) -> Any:
    convert = call.builder.sitofp if call.kinds[0] == _BITS else call.builder.fptrunc
    return convert(vector, call.result)


@_teach(vectors.double, lambda vector: _Vector(types.float64), _Vector)
def _double(call: _Call, vector: Any) -> Any:
    return call.builder.fpext(vector, call.result)


def _same_bits(call: _Call, vector: Any) -> Any:
    return call.builder.bitcast(vector, call.result)


_teach(vectors.to_bits, lambda vector: _BITS, _Vector)(_same_bits)
_teach(vectors.from_bits, lambda vector: _SINGLES, _Vector)(_same_bits)


@_teach(vectors.where, lambda mask, chosen, other: chosen, _Vector, _Vector, types.Any)
def _where(call: _Call, mask: Any, chosen: Any, other: Any) -> Any:
    return call.builder.select(mask, chosen, call.as_vector(other, call.kinds[2], call.kinds[1]))


@_teach(vectors.root, lambda vector: _SINGLES, _Vector)
def _root(call: _Call, vector: Any) -> Any:
    return call.intrinsic(f"llvm.sqrt.v{WIDTH}f32", call.result, vector)


@_teach(vectors.total, lambda vector: vector.dtype, _Vector)
def _total(call: _Call, vector: Any) -> Any:
    while half := vector.type.count // 2:
        halves = (call.shuffle(vector, vector, range(k, k + half)) for k in (0, half))
        vector = call.builder.fadd(*halves)
    return call.builder.extract_element(vector, _INDEX(0))


@_teach(vectors.sum_fours, lambda a, b, c, d: a, *[_Vector] * 4)
def _sum_fours(call: _Call, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Add neighbouring entries twice over, and then put the sums in order.

    Entries stay within their run of four until that last shuffle, since that is cheaper.
    """
    evens = [run + k for run in range(0, WIDTH, 4) for k in (0, 2, WIDTH, WIDTH + 2)]

    def pairs(left: Any, right: Any) -> Any:
        halves = (call.shuffle(left, right, [even + odd for even in evens]) for odd in (0, 1))
        return call.builder.fadd(*halves)

    mixed = pairs(pairs(a, b), pairs(c, d))
    return call.shuffle(mixed, mixed, [4 * (lane % 4) + lane // 4 for lane in range(WIDTH)])


@_teach(vectors.flags, lambda mask: types.int64, _Vector)
def _flags(call: _Call, mask: Any) -> Any:
    return call.builder.zext(call.builder.bitcast(mask, ir.IntType(WIDTH)), call.result)


@_teach(vectors.count_bits, lambda number: types.int64, _WHOLE)
def _count_bits(call: _Call, number: Any) -> Any:
    return call.builder.ctpop(number)


@_teach(vectors.lowest_bit, lambda number: types.int64, _WHOLE)
def _lowest_bit(call: _Call, number: Any) -> Any:
    return call.builder.cttz(number, ir.IntType(1)(1))


def _teach_operator(function: Function, instruction: str) -> None:
    """Register an operator for two vectors, or for a vector and a number in either order.

    ``instruction`` is a comparison's sign, or LLVM's name for the operation on integers.
    """
    is_comparison = not instruction.isalpha()

    def typer(left: Any, right: Any) -> Any:
        kinds = {kind for kind in (left, right) if isinstance(kind, _Vector)}
        if len(kinds) != 1:
            return None
        return _MASK if is_comparison else kinds.pop()

    def write(call: _Call, *values: Any) -> Any:
        kind = next(kind for kind in call.kinds if isinstance(kind, _Vector))
        left, right = (call.as_vector(*own, kind) for own in zip(values, call.kinds, strict=True))
        if is_comparison:
            return call.builder.fcmp_ordered(instruction, left, right)
        if kind == _BITS:
            return getattr(call.builder, instruction)(left, right)
        return getattr(call.builder, f"f{instruction}")(left, right, flags=["contract"])

    for kinds in (_Vector, _Vector), (_Vector, _NUMBER), (_NUMBER, _Vector):
        _teach(function, typer, *kinds)(write)


for _operator in {
    operator.add: "add",
    operator.iadd: "add",
    operator.sub: "sub",
    operator.mul: "mul",
    operator.truediv: "div",
    operator.lshift: "shl",
    operator.rshift: "ashr",
    operator.lt: "<",
    operator.gt: ">",
}.items():
    _teach_operator(*_operator)
