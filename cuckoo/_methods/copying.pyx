from cpython.object cimport PyObject
from cython cimport critical_section

from cuckoo._base.interpreter cimport is_exiting
from cuckoo._base.threads cimport lock_of
from cuckoo._table.hasher cimport DEFAULT_HASHER
from cuckoo._table.table cimport family_of, hasher_of

from hashfamilies._lifetime import prepare_to_pickle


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
    set_state(result, state)
    if elements is not None:
        for element in elements:
            result.append(element)
    if pairs is not None:
        for key, value in pairs:
            result[key] = value
    return result


def set_state(target, state):
    """Give an object the state of a reduction, as pickle would."""
    if state is not None and hasattr(target, "__setstate__"):
        target.__setstate__(state)
    elif state is not None:
        attributes, slots = state if isinstance(state, tuple) and len(state) == 2 else (state, None)
        if attributes is not None:
            target.__dict__.update(attributes)
        if slots is not None:
            for name, value in slots.items():
                setattr(target, name, value)
