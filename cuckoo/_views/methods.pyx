from cpython.exc cimport PyErr_SetObject
from cpython.number cimport PyNumber_Index
from cpython.pyport cimport PY_SSIZE_T_MAX
from cython cimport critical_section

from cuckoo._base.interpreter cimport adopt, incref, is_exiting, lookup_in_type, type_of
from cuckoo._base.threads cimport lock_of
from cuckoo._base.tuning cimport MAX_KEYS
from cuckoo._table cimport resize
from cuckoo._table.hasher cimport DEFAULT_HASHER, hasher_for
from cuckoo._table.table cimport family_of, hasher_of

from hashfamilies._lifetime import prepare_to_pickle


cdef object count_argument(str name, object value):
    value = PyNumber_Index(value)
    if value < 0:
        raise ValueError(f"{name} must not be negative, got {value}")
    return value


cdef int rehash(Table table, object hash_family) except -1:
    if hash_family is None:
        hash_family = family_of(table).reseeded()
    return resize.change_family(table, hasher_for(hash_family))


cdef int reserve(Table table, str name, object n) except -1:
    n = count_argument("n", n)
    if n > <int>MAX_KEYS:
        raise OverflowError(f"a {name} holds at most {<int>MAX_KEYS} keys, not {n}")
    return resize.reserve(table, n)


cdef Py_ssize_t step_count(object max_steps) except -1:
    if max_steps is None:
        return PY_SSIZE_T_MAX
    return min(count_argument("max_steps", max_steps), PY_SSIZE_T_MAX)


cdef int refuse_move_to_front(str name) except -1:
    raise ValueError(f"a {name} cannot move a key to the front: last must be true")


cdef int missing(object table, object key, PyObject** value) except -1:
    """Do table[key] for an absent key: set `value` to an owned result, or to NULL with a KeyError.

    The KeyError is only set, since a Cython frame for raising it would cost more than all the rest.
    """
    cdef PyObject* found = lookup_in_type(type_of(<PyObject*>table), "__missing__")
    value[0] = NULL
    if found == NULL:
        PyErr_SetObject(KeyError, (key,))
        return 0
    method = adopt(found)
    if type_of(found).tp_descr_get != NULL:
        method = type_of(found).tp_descr_get(method, table, type(table))
    result = method(key)
    value[0] = <PyObject*>result
    incref(value[0])
    return 0


cdef dict pickle_options(Table table, bint is_subclass):
    """Return the options of _dict/pickles.pyx. Until exit, only a subclass's Python code runs."""
    options = {}
    if is_exiting():
        prepare_to_pickle()
    with critical_section(lock_of(table)):
        if hasher_of(table) != <PyObject*>DEFAULT_HASHER:
            options["hash_family"] = family_of(table)
    if is_subclass and hasattr(type(table), "__getnewargs_ex__"):
        options["new_args"] = table.__getnewargs_ex__()
    elif is_subclass and hasattr(type(table), "__getnewargs__"):
        options["new_args"] = table.__getnewargs__(), {}
    return options


cdef object copy_by_reduction(object table):
    """Copy as copy.copy does without a __copy__, since a subclass may reduce in its own way."""
    return copy_from(table, table.__reduce_ex__(4), None)


cdef object copy_from(object table, object reduction, object memo):
    """Make the copy that the table's reduction describes: a deep one, if there is a memo."""
    if isinstance(reduction, str):
        return table
    create, arguments, state, elements, pairs = (*reduction, None, None, None)[:5]
    if memo is None:
        result = create(*arguments)
    else:
        from copy import deepcopy
        result = memo[id(table)] = create(*deepcopy(arguments, memo))
        state, elements, pairs = deepcopy((state, list(elements or ()), list(pairs or ())), memo)
    if state is not None and hasattr(result, "__setstate__"):
        result.__setstate__(state)
    elif state is not None:
        attributes, slots = state if isinstance(state, tuple) and len(state) == 2 else (state, None)
        if attributes is not None:
            result.__dict__.update(attributes)
        for name, value in slots.items() if slots is not None else ():
            setattr(result, name, value)
    for element in elements if elements is not None else ():
        result.append(element)
    for key, value in pairs if pairs is not None else ():
        result[key] = value
    return result
