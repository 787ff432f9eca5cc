from libc.stdint cimport uint32_t, uint64_t

from cuckoo._core.tuning cimport SPARE_DIVISOR
from cuckoo._files.mapped cimport map_table
from cuckoo._packed.data cimport choose_types, python_type
from cuckoo._packed.table cimport changes_to, require_types
from cuckoo._table.entries cimport KEY_ONLY
from cuckoo._table.hasher cimport shared_hasher_for
from cuckoo._table.table cimport set_hasher
from cuckoo._table.upkeep cimport make_room

cdef object blank_header, read_path, save_to_path
from cuckoo._files.header import blank_header
from cuckoo._files.loading import read_path
from cuckoo._files.saving import save_to_path


cdef extern from "Python.h":
    object PyOS_FSPath(object path)
    str PyUnicode_DecodeFSDefaultAndSize(const char* name, Py_ssize_t length)
    str PyUnicode_FromObject(object text)


cdef str path_in(object place):
    """Return None if it is no path."""
    if not (isinstance(place, (str, bytes)) or hasattr(type(place), "__fspath__")):
        return None
    path = PyOS_FSPath(place)
    if isinstance(path, bytes):
        return PyUnicode_DecodeFSDefaultAndSize(path, len(<bytes>path))
    return PyUnicode_FromObject(path)


cdef int save_table(PackedTable table, object target) except -1:
    path = path_in(target)
    if path is None:
        from cuckoo._files.streams import save_to_stream as save
    else:
        save, target = save_to_path, path
    require_types(table)
    mapped = table.file.reader if table.entries.in_file else None
    if mapped is not None:
        mapped.verify(table)  # or damage would get a fresh checksum
    cdef uint64_t seen = changes_to(table)
    require_types(table)
    types = python_type(table.keys_are), python_type(table.values_are)
    save(table, seen, blank_header(types, table.hasher.family, table.size), mapped, target)
    return 0


cdef PackedTable filled(PackedTable table, object reader):
    cdef uint32_t size = reader.header.rows
    choose_types(table, reader.header.types[0], reader.header.types[1])
    set_hasher(table, shared_hasher_for(reader.header.make_family()))
    make_room(table, size, size // SPARE_DIVISOR)
    reader.pour_into(table)
    if table.size != size:
        raise reader.damage("a key is there twice")
    return table


cdef object load_table(type base, type cls, object source, bint maps, bint pickles_path):
    """The table is made by its base, so that none of a subclass's code sees it unfinished."""
    cdef bint is_set = (<PackedTable>base.__new__(base)).entries.shift == KEY_ONLY
    path, pickled_path = path_in(source), None
    if pickles_path:
        if not maps or path is None:
            raise ValueError("pickle_path=True needs mmap=True, and a path and no file object")
        from os.path import realpath
        pickled_path = realpath(path)

    def make_table(reader):
        if not maps:
            return filled(base.__new__(cls), reader)
        hasher = shared_hasher_for(reader.header.make_family())
        return map_table(base, cls, reader, hasher, pickled_path)

    if path is not None:
        return read_path(path, is_set, maps, make_table)
    from cuckoo._files.streams import read_stream
    return read_stream(source, is_set, maps, make_table)
