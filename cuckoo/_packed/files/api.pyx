from cython cimport critical_section
from libc.stdint cimport uint32_t

from cuckoo._base.threads cimport lock_of
from cuckoo._base.tuning cimport SPARE_DIVISOR
from cuckoo._entries.array cimport KEY_ONLY
from cuckoo._packed.files.mapped cimport map_table
from cuckoo._packed.storage.packed_table cimport require_types
from cuckoo._packed.storage.types cimport (
    KEY, VALUE, Role, choose_types, description_of, resolve_type, spelling_of, type_in
)
from cuckoo._packed.storage.verifying cimport verify_file
from cuckoo._table.hasher cimport shared_hasher_for
from cuckoo._table.resize cimport make_room
from cuckoo._table.table cimport compiled_base, family_of, set_hasher, size_of
from cuckoo._views.snapshot_iterator cimport close_in_steps, snapshot_of

from cuckoo._packed.files.header import blank_header, types_section
from cuckoo._packed.files.loading import read_path
from cuckoo._packed.files.paths import local_path
from cuckoo._packed.files.saving import save_to_path
from cuckoo._packed.files.turns import Turn


cdef extern from "Python.h":
    object PyOS_FSPath(object path)
    str PyUnicode_DecodeFSDefaultAndSize(const char* name, Py_ssize_t length)
    str PyUnicode_FromObject(object text)


cpdef str path_in(object place):
    """Return the argument as a str path, or None if it is not a path."""
    if not (isinstance(place, (str, bytes)) or hasattr(type(place), "__fspath__")):
        return None
    path = PyOS_FSPath(place)
    if isinstance(path, bytes):
        path = PyUnicode_DecodeFSDefaultAndSize(path, len(<bytes>path))
    return local_path(PyUnicode_FromObject(path))


cdef int save_table(PackedTable table, object target) except -1:
    path = path_in(target)
    if path is not None:
        with Turn() as turn:
            return save_by(table, save_to_path, (path, turn))
    from cuckoo._packed.files.streams import save_to_stream
    return save_by(table, save_to_stream, target)


cdef int save_by(PackedTable table, object save, object target) except -1:
    """Call one of the save_to functions with a snapshot of the table."""
    with critical_section(lock_of(table)):
        require_types(table)
        mapped = table.file.reader if table.entries.in_file else None
        verify_file(table)  # otherwise damage would get a fresh checksum
        require_types(table)
        types = type_in(table, KEY), type_in(table, VALUE)
        is_counter = table.has_implied_values
        family, snapshot = family_of(table), snapshot_of(table)
    try:
        blank = blank_header(types, is_counter, family, snapshot.__length_hint__())
        save(snapshot, blank, types_section(types), mapped, target)
    finally:
        close_in_steps(snapshot)
    return 0


cdef object type_to_load(object reader, Role role, object wanted):
    """Return the wanted type, which must have the file's description, or if None the file's own."""
    stored = reader.types[role]
    if wanted is None:
        return stored
    wanted = resolve_type(wanted, role)
    if description_of(wanted) != description_of(stored):
        raise ValueError(
            f"{reader.name} has {'keys' if role == KEY else 'values'} of another type than "
            f'{spelling_of(wanted)}: "{description_of(stored)}", and not "{description_of(wanted)}"'
        )
    return wanted


cdef PackedTable filled(PackedTable table, object reader, tuple types):
    cdef uint32_t size = reader.header.rows
    hasher = shared_hasher_for(reader.header.make_family())
    with critical_section(lock_of(table)):
        choose_types(table, types[0], types[1])
        set_hasher(table, hasher)
        make_room(table, size, size // SPARE_DIVISOR)
    reader.load_into(table)
    if size_of(table) != size:
        raise reader.damage("a key is there twice")
    return table


def map_for_pickle(cls, str path not None, tuple wanted not None):
    """Call no `load` of a subclass, which may take other arguments."""
    return load_table(cls, path, wanted, True, True)


def load_as_saved(dict classes not None, source, tuple wanted not None, bint maps):
    """Load a table as the one of the classes that is named for its kind."""
    return read(source, maps, lambda it: table_in(it, classes[it.header.kind], wanted, maps, None))


cdef object load_table(object cls, object source, tuple wanted, bint maps, bint pickles_path):
    pickled_path = None
    if pickles_path:
        if not maps or path_in(source) is None:
            raise ValueError("pickle_path=True needs mmap=True, and a path and no file object")
        from os.path import realpath
        pickled_path = realpath(path_in(source))
    return read(source, maps, lambda reader: table_in(reader, cls, wanted, maps, pickled_path))


cdef object read(object source, bint maps, object make_table):
    path = path_in(source)
    if path is not None:
        return read_path(path, maps, make_table)
    from cuckoo._packed.files.streams import read_stream
    return read_stream(source, maps, make_table)


cdef object table_in(object reader, object cls, tuple wanted, bint maps, str pickled_path):
    """Load a `cls`. Its base creates it, so that no code of a subclass sees it unfinished."""
    cdef type base = compiled_base(cls)
    cdef PackedTable blank = base.__new__(base)
    cdef bint is_set
    with critical_section(lock_of(blank)):
        is_set = blank.entries.shift == KEY_ONLY
        if blank.has_implied_values and wanted[1] is None:
            wanted = wanted[0], int
    if is_set != (reader.types[1] is None):
        held = f"Packed{reader.header.kind.title()}"
        raise ValueError(f"{reader.name} holds a {held}: open it with {held}.load or cuckoo.load")
    types = type_to_load(reader, KEY, wanted[0]), type_to_load(reader, VALUE, wanted[1])
    if not maps:
        return filled(base.__new__(cls), reader, types)
    return map_table(base, <type>cls, reader, types, pickled_path)
