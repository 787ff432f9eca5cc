/* Two calls that Windows needs, and Python lacks. Elsewhere they are never made. */
#ifndef CUCKOO_WINDOWS_PATHS_H
#define CUCKOO_WINDOWS_PATHS_H

#include "cuckoo/_base/system.h"

#ifdef _WIN32
#  define CUCKOO_WINDOWS 1

static PyObject *cuckoo_full_path(PyObject *path) {
    wchar_t *name = PyUnicode_AsWideCharString(path, NULL), *full;
    PyObject *result;
    if (name == NULL) return NULL;
    full = _wfullpath(NULL, name, 0);
    result = full == NULL ? Py_NewRef(path) : PyUnicode_FromWideChar(full, -1);
    free(full);
    PyMem_Free(name);
    return result;
}

/* Unlike os.replace, this returns only once the change is on the disk. */
static int cuckoo_move_through(PyObject *source, PyObject *target) {
    wchar_t *from = PyUnicode_AsWideCharString(source, NULL);
    wchar_t *to = from == NULL ? NULL : PyUnicode_AsWideCharString(target, NULL);
    DWORD error = 0;
    if (to != NULL) {
        Py_BEGIN_ALLOW_THREADS
        if (!MoveFileExW(from, to, MOVEFILE_REPLACE_EXISTING | MOVEFILE_WRITE_THROUGH))
            error = GetLastError();
        Py_END_ALLOW_THREADS
    }
    if (error) PyErr_SetExcFromWindowsErrWithFilenameObjects(PyExc_OSError, (int)error, source, target);
    PyMem_Free(from);
    PyMem_Free(to);
    return PyErr_Occurred() ? -1 : 0;
}

#else
#  define CUCKOO_WINDOWS 0
#  define cuckoo_full_path(path) Py_NewRef(path)
#  define cuckoo_move_through(source, target) ((void)(source), (void)(target), 0)
#endif

#endif
