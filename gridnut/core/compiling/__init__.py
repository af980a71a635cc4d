"""Turning Python into machine code that uses vector instructions, and keeping it between runs."""

from gridnut.core.compiling.decorators import block_step, compiled, kernel, on_arrays
from gridnut.core.compiling.maths import ONE, ZERO, clip, exp, log, power
from gridnut.core.compiling.tuples import constants

__all__ = [
    "ONE",
    "ZERO",
    "block_step",
    "clip",
    "compiled",
    "constants",
    "exp",
    "kernel",
    "log",
    "on_arrays",
    "power",
]
