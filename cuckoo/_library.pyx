"""Loads the package's compiled modules, which are all linked into this one's shared object.

Finding and loading a file for each of them would take half the time of `import cuckoo`.
"""

cimport cython
from cpython.object cimport PyObject

from sys import modules


cdef extern from "Python.h":
    ctypedef struct PyModuleDef:
        pass

    object PyModule_FromDefAndSpec(PyModuleDef* definition, object spec)
    PyModuleDef* PyModule_GetDef(object module) except? NULL
    int PyModule_ExecDef(object module, PyModuleDef* definition) except -1


cdef extern from "linked_modules.h":  # which setup.py writes
    ctypedef struct LinkedModule:
        const char* name
        PyObject* (*definition)() except NULL

    const LinkedModule LINKED_MODULES[]
    const int LINKED_MODULE_COUNT


@cython.final
@cython.internal
cdef class Pending:
    """A module's __getattr__ until it has run. So it runs just before another one first uses it."""

    cdef object module

    def __call__(self, name):
        run(self.module)
        return getattr(self.module, name)


cdef object create(str name, int number):
    own_spec = globals()["__spec__"]
    # Its classes are ModuleSpec and ExtensionFileLoader, which it would be slow to import.
    loader = type(own_spec.loader)(name, own_spec.origin)
    spec = type(own_spec)(name, loader, origin=own_spec.origin)
    module = PyModule_FromDefAndSpec(<PyModuleDef*>LINKED_MODULES[number].definition(), spec)
    cdef Pending pending = Pending()
    pending.module, module.__spec__, module.__getattr__ = module, spec, pending
    return module


cdef int run(object module) except -1:
    if vars(module).pop("__getattr__", None) is not None:
        PyModule_ExecDef(module, PyModule_GetDef(module))
    return 0


def load(str package):
    """Import the package's private compiled modules, but for those that sys.modules has."""
    cdef dict created = {}
    try:
        for number in range(LINKED_MODULE_COUNT):
            name = LINKED_MODULES[number].name.decode("ascii")
            if name.startswith(f"{package}._") and name not in modules:
                modules[name] = created[name] = create(name, number)
        for name, module in created.items():
            run(module)
            parent, _, child = name.rpartition(".")
            if parent not in modules:
                __import__(parent)
            setattr(modules[parent], child, module)
    except BaseException:
        for name in created:
            modules.pop(name, None)
        raise
