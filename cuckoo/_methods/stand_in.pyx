cimport cython
from cpython.object cimport PyObject, PyObject_RichCompare, Py_EQ, Py_NE
from cpython.type cimport PyType_Modified

from cuckoo._base.interpreter cimport Py_TPFLAGS_IMMUTABLETYPE, adopt, incref, items_of
from cuckoo._base.type_slots cimport TypeSlots, forbid_subclasses

from operator import getitem


cdef extern from "Python.h":
    void Py_SET_TYPE(object obj, type cls) noexcept

cdef object OBJECTS_CLASS = vars(object)["__class__"]


@cython.final
@cython.internal
cdef class StandIn(type):
    """The type of the stand-ins."""

    def __call__(self, /, *arguments, **keywords):
        return real_class(self)(*arguments, **keywords)

    def __getattribute__(self, name):
        if name == "__mro__":
            return (<tuple>(<TypeSlots*>self).tp_mro)[1:]
        if name == "__bases__":  # from which singledispatch works out the order again
            return *real_class(self).__bases__, dict
        if name == "__new__":
            return lambda cls, /, *rest, **keywords: real_class(self).__new__(
                real_if_stand_in(cls), *rest, **keywords
            )
        return getattr(real_class(self), name)

    def __getitem__(self, arguments):
        return real_class(self)[arguments]

    def __richcmp__(self, other, int op):
        if op != Py_EQ and op != Py_NE:
            return NotImplemented
        return PyObject_RichCompare(real_class(self), real_if_stand_in(other), op)

    def __hash__(self):
        return hash(real_class(self))

    def __repr__(self):
        return repr(real_class(self))

    def __instancecheck__(self, instance):
        return isinstance(instance, real_class(self))

    def __subclasscheck__(self, cls):
        return issubclass(cls, real_class(self))


cdef inline object real_class(object stand_in):
    return <object>items_of((<TypeSlots*>stand_in).tp_mro)[1]


cdef inline object real_if_stand_in(object cls):
    return real_class(cls) if type(cls) is StandIn else cls


cdef object derive(PyObject* _metaclass, tuple arguments, PyObject* keywords):
    """Make a class that names a stand-in among its bases. It gets the real class in that place."""
    name, bases, namespace = arguments
    bases = tuple([real_if_stand_in(base) for base in bases])
    return type(name, bases, namespace, **(<dict>keywords if keywords != NULL else {}))


cdef object new_stand_in(object cls):
    stand_in = type(cls.__name__, (dict,), {"__slots__": (), "__module__": cls.__module__})
    cdef TypeSlots* slots = <TypeSlots*>stand_in
    # An instance would be a dict that the real class's methods accept, so there can be none.
    slots.tp_new = NULL
    slots.tp_flags |= Py_TPFLAGS_IMMUTABLETYPE
    forbid_subclasses(<type>stand_in)
    # issubclass reads this field, and Python would refuse a class with both bases.
    order = (stand_in, *cls.__mro__[:-1], dict, object)
    _replaced = adopt(slots.tp_mro)
    slots.tp_mro = <PyObject*>order
    incref(slots.tp_mro)
    PyType_Modified(<type>stand_in)
    Py_SET_TYPE(stand_in, StandIn)
    return stand_in


@cython.final
@cython.internal
cdef class ClassAttribute:
    """A table's __class__. That of a subclass's instance is the subclass, as usual."""

    cdef object cls, stand_in

    def __get__(self, instance, owner):
        if instance is None:
            return self
        return self.stand_in if type(instance) is self.cls else type(instance)

    def __set__(self, instance, cls):
        OBJECTS_CLASS.__set__(instance, real_if_stand_in(cls))

    def __delete__(self, instance):
        OBJECTS_CLASS.__delete__(instance)


cpdef int pass_for_dict(object cls) except -1:
    """Have the instances of this very class pass for dicts."""
    cdef ClassAttribute attribute = ClassAttribute()
    attribute.cls, attribute.stand_in = cls, new_stand_in(cls)
    (<dict>(<TypeSlots*>cls).tp_dict)["__class__"] = attribute
    PyType_Modified(<type>cls)
    return 0


def _reduce(stand_in):
    """Pickle a stand-in as the real class, which is the one that has its name."""
    return getitem, ((real_class(stand_in),), 0)


cdef int complete_metaclass() except -1:
    import copyreg  # not as a global, since its table leads to the program's own classes
    copyreg.pickle(StandIn, _reduce)
    (<TypeSlots*>StandIn).tp_new = <void*>derive
    return 0


complete_metaclass()
