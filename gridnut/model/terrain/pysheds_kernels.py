"""pysheds' numba kernels, compiled on first use instead of at import.

Importing pysheds 0.5 compiles about a hundred kernels, and its `Grid` calls `np.in1d`, which NumPy
2.4 removed. So its kernels are loaded without their decorators, and given gridnut's. They then
share gridnut's cache and start no threads, which makes them safe under dask.
"""

import ast
import sys
from functools import cache
from importlib.metadata import distribution
from types import ModuleType

from gridnut.core.compiling import compiled


@cache
def pysheds_kernels() -> ModuleType:
    source = distribution("pysheds").locate_file("pysheds/_sgrid.py")
    tree = ast.parse(source.read_text())
    functions = [node for node in tree.body if isinstance(node, ast.FunctionDef)]
    for function in functions:
        function.decorator_list = []
    # numba finds cached code by the module's name.
    module = sys.modules[f"{__name__}_private"] = ModuleType(f"{__name__}_private")
    exec(compile(tree, str(source), "exec"), vars(module))
    for function in functions:
        setattr(module, function.name, compiled(getattr(module, function.name)))
    return module
