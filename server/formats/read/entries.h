/* A slice of a batch's entries, each an address or a domain name as the caller wrote it.
 *
 * An entry points into the decoder's view, or, if it had to be unescaped, into `unescaped`. Such
 * an entry ends the slice, so the buffer holds only one. The owner frees that buffer. */
#ifndef LISFIND_FORMATS_READ_ENTRIES_H
#define LISFIND_FORMATS_READ_ENTRIES_H

#include "formats/read/decoder.h"

enum { ENTRIES_LIMIT = 256 };

typedef struct entries {
    size_t count;
    byte_buffer unescaped;
    lis_text items[ENTRIES_LIMIT];
} entries;

static inline size_t entries_room(const entries *self)
{
    return self->unescaped.length > 0 ? 0 : ENTRIES_LIMIT - self->count;
}

#endif
