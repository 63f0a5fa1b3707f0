"""Keeps SciPy from loading the parts of numpy that most adjustments do not use.

SciPy copies every name of numpy, which loads even its Fortran wrapper: a tenth of the time of a small network.
"""

import sys
from importlib.util import LazyLoader, find_spec, module_from_spec

import numpy


def load_only_on_use() -> None:
    for name in ("char", "ctypeslib", "f2py", "fft", "polynomial", "random", "testing"):
        if f"numpy.{name}" not in sys.modules and (spec := find_spec(f"numpy.{name}")) and spec.loader:
            spec.loader = LazyLoader(spec.loader)
            module = sys.modules[spec.name] = module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(numpy, name, module)
