/* Preloaded, this gives the table's modules a kernel whose pages have STAND_IN_PAGE_BYTES.
 * Every other caller gets the real one. The table falls back quietly when a call is refused, so
 * here a refusal ends the process. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define REAL(function) ((__typeof__(&function))dlsym(RTLD_NEXT, #function))
#define CALLERS_PAGE page_for(__builtin_return_address(0))

/* 0 if the caller is none of the table's modules. */
static size_t page_for(void *caller) {
    Dl_info module;
    if (!dladdr(caller, &module) || !module.dli_fname || !strstr(module.dli_fname, "/cuckoo/_"))
        return 0;
    return strtoul(getenv("STAND_IN_PAGE_BYTES"), NULL, 10);
}

/* As a kernel does: the start must be a page's, and the size grows to whole pages. */
static size_t in_whole_pages(const char *call, void *start, size_t size, size_t page) {
    if (page == 0) return size;
    if ((uintptr_t)start % page != 0) {
        fprintf(stderr, "%s refused: %p starts no page of %zu bytes\n", call, start, page);
        abort();
    }
    return (size + page - 1) / page * page;
}

long sysconf(int name) {
    size_t page = name == _SC_PAGESIZE ? CALLERS_PAGE : 0;
    return page ? (long)page : REAL(sysconf)(name);
}

/* Python.h asks for 64-bit offsets, so this is the name that the modules call. */
void *mmap64(void *hint, size_t size, int protection, int flags, int file, off64_t offset) {
    size_t page = CALLERS_PAGE;
    size = in_whole_pages("mmap", (void *)(uintptr_t)offset, size, page);
    char *wider = REAL(mmap64)(hint, size + page, protection, flags, file, offset);
    if (page == 0 || wider == MAP_FAILED) return wider;
    size_t skipped = -(uintptr_t)wider % page;
    if (skipped) REAL(munmap)(wider, skipped);
    REAL(munmap)(wider + skipped + size, page - skipped);
    if (file < 0) return wider + skipped;
    /* A file must start at the aligned address too. */
    return REAL(mmap64)(wider + skipped, size, protection, flags | MAP_FIXED, file, offset);
}

int munmap(void *start, size_t size) {
    return REAL(munmap)(start, in_whole_pages("munmap", start, size, CALLERS_PAGE));
}

int madvise(void *start, size_t size, int advice) {
    return REAL(madvise)(start, in_whole_pages("madvise", start, size, CALLERS_PAGE), advice);
}
