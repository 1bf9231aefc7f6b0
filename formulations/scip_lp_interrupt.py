"""Breaking into the LP that SCIP is solving, for which PySCIPOpt has no method.

`Model.interruptSolve` acts only between LPs, and one LP of a compact model can take minutes.
"""

import contextlib
import ctypes

from pyscipopt import Model, scip

_POINTER_IN = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def interrupt_lp(model: Model) -> None:
    """End the running LP and the solve. Where SCIP's function is out of reach, do nothing."""
    if model.getStageName() == "SOLVING":
        with contextlib.suppress(AttributeError, OSError):
            pointer = ctypes.c_void_p(_POINTER_IN(model.to_ptr(False), b"scip"))
            ctypes.CDLL(scip.__file__).SCIPinterruptLP(pointer, ctypes.c_uint(1))
