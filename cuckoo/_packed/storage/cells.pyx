from cpython.bytes cimport PyBytes_FromObject, PyBytes_FromStringAndSize
from cpython.float cimport PyFloat_AsDouble
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from cpython.number cimport PyIndex_Check
from cpython.unicode cimport (
    PyUnicode_AsEncodedString, PyUnicode_DecodeUTF8, PyUnicode_FromKindAndData, PyUnicode_New
)
from libc.string cimport memchr, memcpy

from cuckoo._base.interpreter cimport is_ascii
from cuckoo._base.signals cimport check_signals
from cuckoo._base.tuning cimport MAX_TEXT_BYTES
from cuckoo._base.utf8 cimport is_all_ascii
from cuckoo._entries.arena cimport SHORT_BYTES, is_long, text_in, unpack_short
from cuckoo._entries.packed cimport is_integer
from cuckoo._packed.codec.buffer cimport Buffer, close_buffer, open_buffer
from cuckoo._packed.codec.decoder cimport decode_copy
from cuckoo._packed.codec.encoder cimport encode_fast, encode_to_write
from cuckoo._packed.codec.numbers cimport int_to_write
from cuckoo._packed.storage.lists cimport contents_of
from cuckoo._packed.storage.packed_table cimport require_types
from cuckoo._packed.storage.types cimport format_table, shape_in, spelling_of, type_in
from cuckoo._packed.storage.verifying cimport is_text_sound, is_unverified, verify_or_refuse


cdef enum:
    QUICKLY_COPIED = 128  # bytes


cdef object read_any_text(int cell_type, object obj, Datum* datum, size_t* length):
    """Read a text of any length. Return what it borrows from, or None if it has another type.

    One that is plainly over MAX_TEXT_BYTES is not copied or read, and gets only a least length.
    """
    cdef const char* text
    if cell_type == STR and type(obj) is str and is_ascii(<PyObject*>obj):
        text, length[0] = <char*>PyUnicode_DATA(obj), len(<str>obj)
    else:
        if cell_type == STR and isinstance(obj, str):
            length[0] = str.__len__(obj)
            if length[0] > MAX_TEXT_BYTES:
                return obj
            # PyUnicode_AsUTF8 would leave a copy on the string.
            obj = PyUnicode_AsEncodedString(obj, "utf-8", "surrogatepass")
        elif cell_type == BYTES and isinstance(obj, (bytes, bytearray, memoryview)):
            length[0] = len(<bytes>obj) if type(obj) is bytes else memoryview(obj).nbytes
            if length[0] > MAX_TEXT_BYTES:
                return obj
            obj = PyBytes_FromObject(obj)  # this copies a buffer that could change
        else:
            return None
        text, length[0] = PyBytes_AS_STRING(obj), len(<bytes>obj)
    if not read_text(text, length[0], datum):
        check_signals()
    return obj


cdef bytes encoding_of(PackedTable table, Role role, Shape shape, object obj, str noun):
    """Encode an object for a write. An error calls it by the noun, such as "a key"."""
    cdef Buffer out
    open_buffer(&out, MAX_TEXT_BYTES)
    try:
        if not encode_fast(shape, obj, role == KEY, &out):
            encode_to_write(shape, obj, role == KEY, &out, f"{noun} of a {format_table(table)}")
        if out.used > BULKY_ENCODING_BYTES:
            check_signals()
        return PyBytes_FromStringAndSize(out.bytes, out.used)
    finally:
        close_buffer(&out)


cdef object convert_for_write(PackedTable table, Role role, object obj, Datum* datum):
    cdef int cell_type = cell_type_in(table, role)
    cdef size_t length = 0
    noun = "a key" if role == KEY else "a value"
    require_types(table)
    if cell_type == SHAPE:
        obj, cell_type = encoding_of(table, role, shape_in(table, role), obj, noun), BYTES
    text = read_any_text(cell_type, obj, datum, &length)
    if text is not None:
        if length <= MAX_TEXT_BYTES:
            return text
        raise OverflowError(
            f"{noun} of a {format_table(table)} has at most {<int>MAX_TEXT_BYTES} bytes, "
            f"not {length}{' or more' if isinstance(text, str) else ''}"
        )
    cause = None
    try:
        if cell_type == FLOAT:
            datum.cell, datum.length = bits_of(PyFloat_AsDouble(obj)), 0
            return None
        if is_integer(cell_type):
            if read_integer_as(cell_type, int_to_write(obj), datum):
                return None
            limits = "-2**63 to 2**63 - 1" if cell_type == INT else "0 to 2**64 - 1"
            raise OverflowError(f"the range is {limits}")
    except OverflowError as error:
        raise OverflowError(f"{noun} of a {format_table(table)} is too large: {error}") from None
    except TypeError as error:
        cause = error if PyIndex_Check(obj) else None
    raise TypeError(
        f"{noun} of a {format_table(table)} must be {spelling_of(type_in(table, role))}, "
        f"not {type(obj).__name__}"
    ) from cause


cdef inline object read_text_cell(
    PackedTable table, const Arena* arena, Role role, uint64_t cell, bint is_raw
):
    cdef char short_bytes[SHORT_BYTES]
    cdef Datum text = text_in(arena, cell)
    if text.length == 0 and is_long(cell):
        raise table.file.reader.damage("a text lies outside it")
    if is_unverified(table) and not is_text_sound(table, text):
        verify_or_refuse(table)  # this raises: a file with no list was verified with the row
    unpack_short(&text, short_bytes)
    if cell_type_in(table, role) == STR:
        return decode_from_file(table, text) if table.entries.in_file else decode(&text)
    text = contents_of(table, role, text)
    if is_raw or cell_type_in(table, role) == BYTES:
        return PyBytes_FromStringAndSize(text.bytes, text.length)
    return decode_copy(shape_in(table, role), text.bytes, text.length, error_factory(table))


cdef object text_object(PackedTable table, Role role, uint64_t cell):
    return read_text_cell(table, &table.arena, role, cell, False)


cdef object raw_text(PackedTable table, const Arena* arena, Role role, uint64_t cell):
    return read_text_cell(table, arena, role, cell, True)


cdef object decode_raw(PackedTable table, Role role, bytes encoding):
    return decode_copy(shape_in(table, role), encoding, len(encoding), error_factory(table))


cdef inline object error_factory(PackedTable table):
    return table.file if table.entries.in_file else None


cdef object shaped_pair(PackedTable table, const Entry* entry):
    """Return the key, a shape, and the value. Both are read before any user code can run."""
    value = raw_object(table, &table.arena, VALUE, entry.cell)
    key = text_object(table, KEY, entry.key)
    return key, finished_object(table, VALUE, value)


cdef inline object decode(const Datum* text):
    # Python keeps one object for each text of one character, and its decoder is best at long ones.
    if 1 < text.length <= QUICKLY_COPIED and is_all_ascii(text.bytes, text.length):
        result = PyUnicode_New(text.length, 127)
        memcpy(PyUnicode_DATA(result), text.bytes, text.length)
        return result
    if memchr(text.bytes, 0xED, text.length) == NULL:
        return PyUnicode_DecodeUTF8(text.bytes, text.length, NULL)
    return decode_surrogates(text)


cdef object decode_from_file(PackedTable table, Datum text):
    """Decode a copy of the text, since decoding reads each byte twice and the file may change."""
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
    """Decode UTF-8 with surrogates. CPython would call an error handler, which may be user code."""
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
