cimport cython

from cuckoo._base.tuning cimport MAX_DESCRIPTION, MAX_SHAPE_DEPTH

cdef dict FORMS = {
    "int": AN_INT, "uint64": A_UINT64, "str": A_STR, "bytes": A_BYTES, "float": A_FLOAT,
    "bool": A_BOOL, "optional": OPTIONAL, "tuple": TUPLE, "record": TUPLE, "sequence": SEQUENCE,
    "mapping": MAPPING,
}

MAX_DEPTH, MAX_CHARACTERS = MAX_SHAPE_DEPTH, MAX_DESCRIPTION
uint64 = UINT64 = type("uint64", (int,), {
    "__doc__": "The type of a packed table's integers from 0 to 2**64 - 1. They are read as int.",
    "__module__": "cuckoo",
    "__slots__": (),
})


@cython.final
@cython.no_gc_clear
cdef class Shape:
    def __cinit__(
        self, str name not None, tuple children not None, hint, cls, names, bint is_whole_key
    ):
        self.form, self.name, self.children = FORMS[name], name, children
        if not (cls is None or isinstance(cls, type)):  # as an argument's type, that would be exact
            raise TypeError(f"a {name} cannot have a {type(cls).__name__} for its class")
        self.hint, self.cls = hint, <type>cls
        self.names = None if names is None else tuple(names)
        require_valid(self)
        self.has_named_tuples, self.has_mappings = cls is not None, self.form == MAPPING
        self.can_be_key = self.form not in (A_FLOAT, A_BOOL, OPTIONAL, MAPPING)
        cdef Shape child
        for child in children:
            self.depth = max(self.depth, child.depth + 1)
            self.can_be_key &= child.can_be_key
            self.has_named_tuples |= child.has_named_tuples
            self.has_mappings |= child.has_mappings
        self.is_open_ended = is_whole_key and ends_with_text(self)
        self.spelling, self.description = spelling_of(self), description_of(self)
        if self.depth > MAX_SHAPE_DEPTH or len(self.description) > MAX_DESCRIPTION:
            raise TypeError("the type is too deep or too large")


cdef int require_valid(Shape shape) except -1:
    """Raise TypeError unless the codec can rely on the shape: above all, no value has 0 bytes."""
    cdef Py_ssize_t count = len(shape.children)
    cdef bint is_valid = all([
        type(child) is Shape and not (<Shape>child).is_open_ended for child in shape.children
    ])
    if shape.form == TUPLE:
        is_valid &= count > 0
    else:
        is_valid &= count == (shape.form >= OPTIONAL) + (shape.form == MAPPING)
    if shape.name == "record":
        is_valid &= shape.cls is not None and issubclass(shape.cls, tuple)
        is_valid &= shape.names is not None and len(shape.names) == count
        is_valid &= all([type(name) is str and name.isidentifier() for name in shape.names or ()])
    else:
        is_valid &= shape.cls is None and shape.names is None
    if not is_valid:
        raise TypeError(f"a {shape.name} cannot have these children")
    if shape.cls is not None:
        tuple.__new__(shape.cls, (None,) * count)  # this refuses a class with another layout
    return 0


cdef str spelling_of(Shape shape):
    children = ", ".join([child.spelling for child in shape.children])
    if shape.cls is not None:
        return shape.cls.__name__
    if shape.form == OPTIONAL:
        return f"{children} | None"
    if shape.form == MAPPING:
        return f"Mapping[{children}]"
    if shape.form == SEQUENCE:
        return f"tuple[{children}, ...]"
    return f"tuple[{children}]" if shape.form == TUPLE else shape.name


cdef str description_of(Shape shape):
    words = [shape.name, str(len(shape.children))] if shape.form == TUPLE else [shape.name]
    for number, child in enumerate(shape.children):
        if shape.names is not None:
            words.append(shape.names[number])
        words.append(child.description)
    return " ".join(words)
