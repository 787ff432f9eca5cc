/* Copies a file's access list on Windows and macOS, where Python has no call for that. On a file system
 * that has no lists this does nothing. Any other failure raises OSError. */
#ifndef CUCKOO_ACCESS_LIST_H
#define CUCKOO_ACCESS_LIST_H

#include "cuckoo/_base/system.h"

#if defined(_WIN32)
#  include <aclapi.h>

static int cuckoo_has_list(wchar_t *name, PACL wanted) {
    PSECURITY_DESCRIPTOR security;
    PACL list;
    int is_same;
    if (GetNamedSecurityInfoW(name, SE_FILE_OBJECT, DACL_SECURITY_INFORMATION, NULL, NULL, &list,
                              NULL, &security))
        return 0;
    is_same = list && list->AclSize == wanted->AclSize && !memcmp(list, wanted, list->AclSize);
    LocalFree(security);
    return is_same;
}

static DWORD cuckoo_copy_list(wchar_t *old_name, wchar_t *new_name) {
    SECURITY_INFORMATION part = DACL_SECURITY_INFORMATION;
    PSECURITY_DESCRIPTOR security;
    SECURITY_DESCRIPTOR_CONTROL control;
    DWORD revision, error;
    PACL list;
    error = GetNamedSecurityInfoW(old_name, SE_FILE_OBJECT, part, NULL, NULL, &list, NULL, &security);
    if (error) return error;
    if (!GetSecurityDescriptorControl(security, &control, &revision)) {
        error = GetLastError();
    } else if (list != NULL) {
        /* A protected list inherits nothing from its folder. */
        part |= control & SE_DACL_PROTECTED ? PROTECTED_DACL_SECURITY_INFORMATION
                                            : UNPROTECTED_DACL_SECURITY_INFORMATION;
        error = SetNamedSecurityInfoW(new_name, SE_FILE_OBJECT, part, NULL, NULL, list, NULL);
        /* A share may let its users write files and not set lists, which they then inherit. */
        if (error && cuckoo_has_list(new_name, list)) error = 0;
    }
    LocalFree(security);
    return error;
}

static int cuckoo_copy_access_list(PyObject *old_path, PyObject *new_path) {
    wchar_t *old_name = PyUnicode_AsWideCharString(old_path, NULL);
    wchar_t *new_name = old_name == NULL ? NULL : PyUnicode_AsWideCharString(new_path, NULL);
    DWORD error = new_name == NULL ? 0 : cuckoo_copy_list(old_name, new_name);
    if (error && error != ERROR_NOT_SUPPORTED && error != ERROR_INVALID_FUNCTION)
        PyErr_SetFromWindowsErr((int)error);
    PyMem_Free(old_name);
    PyMem_Free(new_name);
    return PyErr_Occurred() ? -1 : 0;
}

#elif defined(__APPLE__)
#  include <errno.h>
#  include <sys/acl.h>

static int cuckoo_copy_list(const char *old_name, const char *new_name) {
    acl_t list = acl_get_file(old_name, ACL_TYPE_EXTENDED);
    int error;
    /* The old file has no list, so the new one must lose any that it has inherited. */
    if (list == NULL && errno == ENOENT) {
        if ((list = acl_get_file(new_name, ACL_TYPE_EXTENDED)) == NULL && errno == ENOENT) return 0;
        if (list != NULL) acl_free(list);
        list = acl_init(0);
    }
    if (list == NULL) return errno;
    error = acl_set_file(new_name, ACL_TYPE_EXTENDED, list) ? errno : 0;
    acl_free(list);
    return error;
}

static int cuckoo_copy_access_list(PyObject *old_path, PyObject *new_path) {
    PyObject *old_name = PyUnicode_EncodeFSDefault(old_path);
    PyObject *new_name = old_name == NULL ? NULL : PyUnicode_EncodeFSDefault(new_path);
    if (new_name != NULL) {
        errno = cuckoo_copy_list(PyBytes_AS_STRING(old_name), PyBytes_AS_STRING(new_name));
        if (errno && errno != ENOTSUP && errno != EOPNOTSUPP) PyErr_SetFromErrno(PyExc_OSError);
    }
    Py_XDECREF(old_name);
    Py_XDECREF(new_name);
    return PyErr_Occurred() ? -1 : 0;
}

#else /* Linux's list is tied to the mode, so permissions.py copies them together. */
#  define cuckoo_copy_access_list(old_path, new_path) ((void)(old_path), (void)(new_path), 0)
#endif

#endif
