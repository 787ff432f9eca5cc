from cpython.bytes cimport PyBytes_FromObject, PyBytes_FromStringAndSize
from cpython.float cimport PyFloat_AsDouble
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from cpython.number cimport PyIndex_Check, PyNumber_Index
from cpython.unicode cimport (
    PyUnicode_AsEncodedString, PyUnicode_DecodeUTF8, PyUnicode_FromKindAndData
)
from libc.string cimport memchr, strcmp

from cuckoo._packed.table cimport NO_TYPE, is_text, require_types
from cuckoo._packed.texts cimport SHORT_BYTES, is_long, spell_out, text_in
from cuckoo._table.entries cimport KEY_ONLY, NUMBERS, TEXTS
from cuckoo._table.interpreter cimport type_of

cdef tuple TYPES = (None, int, float, str, bytes)


cdef object python_type(int type):
    return TYPES[type]


cdef int type_number(object cls) noexcept:
    cdef int number
    for number in range(INT, BYTES + 1):
        if TYPES[number] is cls:
            return number
    return NO_TYPE


cdef int choose_types(PackedTable table, object key_type, object value_type) except -1:
    cdef int keys_are = type_number(key_type), values_are = type_number(value_type)
    if keys_are == NO_TYPE or keys_are == FLOAT:
        raise TypeError(f"the key type must be int, str or bytes, not {key_type!r}")
    if values_are == NO_TYPE and table.entries.shift != KEY_ONLY:
        raise TypeError(f"the value type must be int, float, str or bytes, not {value_type!r}")
    if table.keys_are and (keys_are != table.keys_are or values_are != table.values_are):
        raise TypeError(f"a {spell_table(table)} cannot change its types")
    table.keys_are, table.values_are = keys_are, values_are
    table.entries.kind = TEXTS if is_text(keys_are) else NUMBERS
    return 0


cdef str spell_types(PackedTable table):
    return ", ".join([TYPES[each].__name__ for each in (table.keys_are, table.values_are) if each])


cdef str spell_table(PackedTable table):
    return f"{type(table).__name__}({spell_types(table)})"


cdef bint is_numpy_bool(object obj) noexcept:
    """It has no __index__, though in a sum it counts as 0 or 1."""
    cdef const char* name = type_of(<PyObject*>obj).tp_name
    return strcmp(name, "numpy.bool") == 0 or strcmp(name, "numpy.bool_") == 0


cdef bytes as_bytes(int cell_type, object obj):
    """Return the bytes that a table would keep for it, or None if it is no text of this type."""
    if cell_type == STR and isinstance(obj, str):
        # PyUnicode_AsUTF8 would leave a copy on the string.
        return PyUnicode_AsEncodedString(obj, "utf-8", "surrogatepass")
    if cell_type == BYTES and isinstance(obj, (bytes, bytearray, memoryview)):
        return PyBytes_FromObject(obj)  # a copy of one that could change
    return None


cdef object convert_for_write(PackedTable table, Role role, object obj, Datum* datum):
    cdef int cell_type = table.keys_are if role == KEY else table.values_are
    cdef bytes text = as_bytes(cell_type, obj)
    noun = "key" if role == KEY else "value"
    require_types(table)
    if text is not None:
        if read_text(text, len(text), datum):
            return text
        raise OverflowError(
            f"a {noun} of a {spell_table(table)} has at most {<int>MAX_TEXT_BYTES} bytes, "
            f"not {len(text)}"
        )
    cause = None
    try:
        if cell_type == FLOAT:
            datum.cell, datum.length = bits_of(PyFloat_AsDouble(obj)), 0
            return obj
        if cell_type == INT:
            if read_int(bool(obj) if is_numpy_bool(obj) else PyNumber_Index(obj), datum):
                return obj
            raise OverflowError("the range is -2**63 to 2**63 - 1")
    except OverflowError as error:
        raise OverflowError(f"a {noun} of a {spell_table(table)} is too large: {error}") from None
    except TypeError as error:
        cause = error if PyIndex_Check(obj) else None
    raise TypeError(
        f"a {noun} of a {spell_table(table)} must be {TYPES[cell_type].__name__}, "
        f"not {type(obj).__name__}"
    ) from cause


cdef object text_object(PackedTable table, int type, uint64_t cell):
    cdef char seven[SHORT_BYTES]
    cdef Datum text = text_in(&table.texts, cell)
    if text.length == 0 and is_long(cell):
        raise table.file.reader.damage("a text lies outside it")
    spell_out(&text, seven)
    if type == BYTES:
        return PyBytes_FromStringAndSize(text.bytes, text.length)
    return decode_filed(table, text) if table.entries.in_file else decode(&text)


cdef inline object decode(const Datum* text):
    if memchr(text.bytes, 0xED, text.length) == NULL:
        return PyUnicode_DecodeUTF8(text.bytes, text.length, NULL)
    return decode_surrogates(text)


cdef object decode_filed(PackedTable table, Datum text):
    """From a copy: the decoder reads each byte twice, and a file may change in between."""
    cdef char small[256]
    if text.length <= sizeof(small):
        text.bytes = <char*>memcpy(small, text.bytes, text.length)
    else:
        large = PyBytes_FromStringAndSize(text.bytes, text.length)
        text.bytes = PyBytes_AS_STRING(large)
    try:
        return decode(&text)
    except UnicodeDecodeError:
        raise table.file.reader.damage("a string is not UTF-8") from None


cdef str decode_surrogates(const Datum* text):
    """The decoder would call an error handler, which a program may replace with its own code."""
    cdef const unsigned char* bytes = <const unsigned char*>text.bytes
    cdef Py_UCS4* characters = <Py_UCS4*>PyMem_Malloc(text.length * sizeof(Py_UCS4))
    cdef size_t at = 0, count = 0
    cdef uint32_t character
    if characters == NULL:
        raise MemoryError
    while at < text.length:
        character = bytes[at]
        if character >= 0x80:
            character &= 0x1F if character < 0xE0 else 0x0F if character < 0xF0 else 0x07
        at += 1
        while at < text.length and bytes[at] >> 6 == 2:
            character = character << 6 | bytes[at] & 0x3F
            at += 1
        characters[count] = <Py_UCS4>min(character, 0x10FFFFU)
        count += 1
    try:
        return PyUnicode_FromKindAndData(sizeof(Py_UCS4), characters, count)
    finally:
        PyMem_Free(characters)
