"""exp and log as inlined polynomials, in the precision of their argument.

numba's own call the C library one number at a time, which keeps a loop from vectorising.
Outside a kernel they are NumPy's, so a process that is plain arithmetic also takes arrays.
"""

import math
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba.core.types import BaseTuple, UniTuple, float32
from numba.extending import intrinsic, overload
from numba.np.numpy_support import as_dtype

from gridnut.core.compiling.decorators import INLINED, instructions, kernel


def as_float32(value: float) -> float:
    """A float32 constant. A bare 1.0 would turn a float32 expression into float64."""
    return cast(float, np.float32(value))


ZERO, HALF, ONE = as_float32(0), as_float32(0.5), as_float32(1)
_SIXTH = as_float32(1 / 6)

# Series terms that reach the precision of a float of so many bits.
_EXP_TERMS = {32: 7, 64: 13}
_LOG_TERMS = {32: 4, 64: 10}


def exp(x: float) -> float:
    """e to the x. In a kernel it levels off at the smallest and largest normal float."""
    return cast(float, np.exp(x))


def log(x: float) -> float:
    """The natural logarithm: NaN below 0. In a kernel, 0 counts as the smallest float."""
    return cast(float, np.log(x))


@kernel
def power(base: float, exponent: float) -> float:
    """base ** exponent, for a positive exponent or base. A base of 0 or less gives 0."""
    raised = exp(exponent * log(base))
    return ZERO if base <= ZERO else raised


@kernel
def clip(x: float, lowest: float, highest: float) -> float:
    return min(max(x, lowest), highest)


@kernel
def select(is_first: float, first: float, second: float) -> float:
    """`first if is_first else second`, without a branch. `is_first` must be 1 or 0."""
    # A plain choice compiles to a masked store, which is slow on AMD.
    return is_first * first + (ONE - is_first) * second


@kernel
def saturating(x: float, exactly: bool) -> float:
    """1 − exp(−x) for x ≥ 0: exactly, or within 3 % at a fifth of the work."""
    if exactly:
        return ONE - exp(-x)
    rise = x * (ONE + x * (HALF + x * _SIXTH))
    return rise / (ONE + rise)


@kernel
def minus_log_rest(x: float, exactly: bool) -> float:
    """−ln(1 − x) for x from 0 to 0.75: exactly, or within 2 % by Padé's ratio."""
    if exactly:
        return -log(ONE - x)
    return x * (ONE - HALF * x) / (ONE - x * (ONE - x * _SIXTH))


def _polynomial(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    x, coefficients = arguments
    value = builder.extract_value(coefficients, len(signature.args[1]) - 1)
    for degree in reversed(range(len(signature.args[1]) - 1)):
        value = builder.fadd(builder.fmul(value, x), builder.extract_value(coefficients, degree))
    return value


def _bit_layout(real: Any) -> tuple[Any, int, int]:
    """The integer type as wide as the float, the bits of its mantissa and its exponent's bias."""
    limits = np.finfo(as_dtype(real))
    return ir.IntType(real.bitwidth), limits.nmant, limits.maxexp - 1


def _two_to_the(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    integer, mantissa_bits, bias = _bit_layout(signature.return_type)
    whole = builder.sext(builder.fptosi(arguments[0], ir.IntType(32)), integer)
    bits = builder.shl(builder.add(whole, integer(bias)), integer(mantissa_bits))
    return builder.bitcast(bits, arguments[0].type)


def _split(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    real, (x,) = signature.args[0], arguments
    integer, mantissa_bits, _ = _bit_layout(real)
    root_half = as_dtype(real).type(math.sqrt(0.5)).view(f"int{real.bitwidth}")
    bits = builder.bitcast(x, integer)
    exponent = builder.ashr(builder.sub(bits, integer(int(root_half))), integer(mantissa_bits))
    mantissa = builder.sub(bits, builder.shl(exponent, integer(mantissa_bits)))
    whole = builder.sitofp(builder.trunc(exponent, ir.IntType(32)), x.type)
    return context.make_tuple(
        builder, signature.return_type, [builder.bitcast(mantissa, x.type), whole]
    )


def _narrow_to_float32(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    def narrowed(value: Any, terms: Any) -> Any:
        if not isinstance(terms, BaseTuple):
            return context.cast(builder, value, terms, float32)
        items = [narrowed(builder.extract_value(value, k), term) for k, term in enumerate(terms)]
        return context.make_tuple(builder, _float32_like(terms), items)

    return narrowed(arguments[0], signature.args[0])


def _float32_like(terms: Any) -> Any:
    """The type of a named tuple, or of one within another, with float32 for every number."""
    if not isinstance(terms, BaseTuple):
        return float32
    return BaseTuple.from_types([_float32_like(term) for term in terms], terms.instance_class)


# Each names its types and the function above that writes its instructions.
polynomial = intrinsic(lambda _, x, coefficients: (x(x, coefficients), _polynomial))
two_to_the = intrinsic(lambda _, whole: (whole(whole), _two_to_the))
mantissa_and_exponent = intrinsic(lambda _, x: (UniTuple(x, 2)(x), _split))
to_float32 = instructions(
    lambda terms: terms, lambda _, terms: (_float32_like(terms)(terms), _narrow_to_float32)
)


def _compiled_exp(x: Any) -> Any:
    real = as_dtype(x).type
    log2_e, limit = real(math.log2(math.e)), real(np.finfo(real).maxexp - 3)
    terms = range(_EXP_TERMS[x.bitwidth])
    series = tuple(real(math.log(2) ** k / math.factorial(k)) for k in terms)

    def exp_by_series(x: Any) -> Any:
        doublings = min(max(x * log2_e, -limit), limit)
        whole = np.rint(doublings)
        raised = polynomial(doublings - whole, series) * two_to_the(whole)
        return raised if x == x else x

    return exp_by_series


def _compiled_log(x: Any) -> Any:
    real = as_dtype(x).type
    ln_2, nan = real(math.log(2)), real(math.nan)
    series = tuple(real(2 / (2 * k + 1)) for k in range(_LOG_TERMS[x.bitwidth]))

    def log_by_series(x: Any) -> Any:
        mantissa, exponent = mantissa_and_exponent(abs(x))  # the mantissa lies in √½..√2
        ratio = (mantissa - ONE) / (mantissa + ONE)
        logarithm = exponent * ln_2 + ratio * polynomial(ratio * ratio, series)
        return logarithm if x >= ZERO else nan

    return log_by_series


overload(exp, jit_options=INLINED)(_compiled_exp)
overload(log, jit_options=INLINED)(_compiled_log)
