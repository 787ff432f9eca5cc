/* Creates and removes temporary files in such a way that one in use is never taken for abandoned.
 * A writer holds a lock on its file, or on Windows just holds it open. Death ends either.
 *
 *   cuckoo_native_name        encodes a path for the next five, which need no GIL
 *   cuckoo_create_own         returns a descriptor or a handle, CUCKOO_TAKEN or CUCKOO_FAILED
 *   cuckoo_is_own             tells whether the name still leads to that file
 *   cuckoo_unlock_own         ends the lock, which closing would not if a forked child has the file
 *   cuckoo_remove_own         removes it while it is open, where that is safe
 *   cuckoo_remove_abandoned   removes a file that has no writer, and tells whether there was any
 */
#ifndef CUCKOO_TEMPORARY_H
#define CUCKOO_TEMPORARY_H

#include "cuckoo/_base/system.h"

#define CUCKOO_FAILED (-1)
#define CUCKOO_TAKEN (-2)

#ifdef _WIN32
#  define cuckoo_last_error() ((int)GetLastError())
#  define cuckoo_raise(error) PyErr_SetFromWindowsErr(error)
#  define cuckoo_is_own(handle, name) ((void)(handle), (void)(name), 1)
#  define cuckoo_unlock_own(handle) ((void)(handle))
#  define cuckoo_remove_own(handle, name) ((void)(handle), (void)(name))

static PyObject *cuckoo_native_name(PyObject *path) {
    Py_ssize_t length;
    wchar_t *name = PyUnicode_AsWideCharString(path, &length);
    PyObject *bytes = name ? PyBytes_FromStringAndSize((char *)name, 2 * (length + 1)) : NULL;
    PyMem_Free(name);
    return bytes;
}

static intptr_t cuckoo_create_own(const char *name, int mode) {
    DWORD access = GENERIC_READ | GENERIC_WRITE;
    DWORD shared = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE; /* so it can be renamed */
    HANDLE file = CreateFileW((const wchar_t *)name, access, shared, NULL, CREATE_NEW, 0, NULL);
    (void)mode;
    if (file != INVALID_HANDLE_VALUE) return (intptr_t)file;
    if (GetLastError() == ERROR_ACCESS_DENIED) { /* as it also is for a file that is being deleted */
        int is_absent = GetFileAttributesW((const wchar_t *)name) == INVALID_FILE_ATTRIBUTES &&
                        GetLastError() == ERROR_FILE_NOT_FOUND;
        SetLastError(is_absent ? ERROR_ACCESS_DENIED : ERROR_FILE_EXISTS);
    }
    return GetLastError() == ERROR_FILE_EXISTS ? CUCKOO_TAKEN : CUCKOO_FAILED;
}

static int cuckoo_remove_abandoned(const char *name) {
    DWORD flags = FILE_FLAG_DELETE_ON_CLOSE | FILE_FLAG_OPEN_REPARSE_POINT;
    HANDLE file = CreateFileW((const wchar_t *)name, DELETE, 0, NULL, OPEN_EXISTING, flags, NULL);
    if (file != INVALID_HANDLE_VALUE) return CloseHandle(file), 1;
    return GetFileAttributesW((const wchar_t *)name) != INVALID_FILE_ATTRIBUTES;
}

#else
#  include <errno.h>
#  include <fcntl.h>
#  include <sys/file.h>
#  include <sys/stat.h>

#  define cuckoo_native_name(path) PyUnicode_EncodeFSDefault(path)
#  define cuckoo_last_error() errno
#  define cuckoo_unlock_own(descriptor) ((void)flock((int)(descriptor), LOCK_UN))
#  define cuckoo_raise(error) (errno = (error), PyErr_SetFromErrno(PyExc_OSError))

static int cuckoo_is_own(intptr_t descriptor, const char *name) {
    struct stat own, named;
    return !fstat((int)descriptor, &own) && !lstat(name, &named) && own.st_ino == named.st_ino;
}

static void cuckoo_remove_own(intptr_t descriptor, const char *name) {
    if (cuckoo_is_own(descriptor, name)) unlink(name);
}

/* On a file system with no locks the writer does without, and nobody can prove it dead. */
static intptr_t cuckoo_create_own(const char *name, int mode) {
    int file = open(name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
    if (file < 0) return errno == EEXIST || errno == EINTR ? CUCKOO_TAKEN : CUCKOO_FAILED;
    if ((!flock(file, LOCK_EX | LOCK_NB) || errno != EWOULDBLOCK) && cuckoo_is_own(file, name))
        return file;
    close(file); /* another save came before the lock, and took it for abandoned */
    return CUCKOO_TAKEN;
}

static int cuckoo_remove_abandoned(const char *name) {
    struct stat status;
    int file;
    if (lstat(name, &status)) return 0;
    if (!S_ISREG(status.st_mode)) return 1;
    if ((file = open(name, O_WRONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC)) < 0) return 1;
    if (!flock(file, LOCK_EX | LOCK_NB)) cuckoo_remove_own(file, name);
    close(file);
    return 1;
}
#endif

#endif
