#include "allocator.h"

#include <errno.h>
#include <expat.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>

static atomic_size_t asked, first_failure, last_failure;

void allocator_start_failing(size_t first, size_t last)
{
    asked = 0;
    first_failure = first;
    last_failure = last;
}

size_t allocator_stop_failing(void)
{
    last_failure = 0;
    return asked;
}

static bool must_fail(void)
{
    const size_t number = ++asked;
    if (number < first_failure || number > last_failure) {
        return false;
    }
    errno = ENOMEM;
    return true;
}

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
#define WRAP(name, parameters, arguments)                                                          \
    void *__real_##name parameters;                                                                \
    void *__wrap_##name parameters;                                                                \
    void *__wrap_##name parameters                                                                 \
    {                                                                                              \
        return must_fail() ? NULL : __real_##name arguments;                                       \
    }

WRAP(malloc, (size_t size), (size))
WRAP(calloc, (size_t count, size_t size), (count, size))
WRAP(realloc, (void *old, size_t size), (old, size))
WRAP(reallocarray, (void *old, size_t count, size_t size), (old, count, size))
WRAP(aligned_alloc, (size_t alignment, size_t size), (alignment, size))
WRAP(strdup, (const char *text), (text))
WRAP(strndup, (const char *text, size_t length), (text, length))

XML_Parser __wrap_XML_ParserCreateNS(const XML_Char *encoding, XML_Char separator);
XML_Parser __wrap_XML_ParserCreateNS(const XML_Char *encoding, XML_Char separator)
{
    static const XML_Memory_Handling_Suite failing = {__wrap_malloc, __wrap_realloc, free};
    return XML_ParserCreate_MM(encoding, &failing, &separator);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
