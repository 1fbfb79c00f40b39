/* Preloaded into the daemon. While the file CAIRN_NO_MEMORY exists, large arrays cannot be had from
 * C++'s `new (std::nothrow)`, which is how simdjson asks for its buffers. */
#include <dlfcn.h>
#include <stdlib.h>
#include <unistd.h>

#define NEW_ARRAY "_ZnamRKSt9nothrow_t"

void *new_array(size_t size, const void *nothrow) __asm__(NEW_ARRAY);

void *new_array(size_t size, const void *nothrow) {
    const char *flag = getenv("CAIRN_NO_MEMORY");
    if (size > 100000 && flag && access(flag, F_OK) == 0) return NULL;
    void *(*real)(size_t, const void *) = NULL;
    *(void **)&real = dlsym(RTLD_NEXT, NEW_ARRAY);
    return real(size, nothrow);
}
