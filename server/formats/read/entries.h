/* A slice of a batch's entries, each an address or a domain name as the caller wrote it.
 *
 * An entry points into the decoder's view or into `copies`. What else there is to say of an entry
 * goes to `on_note` as it is read. The owner calls entries_free. */
#ifndef LISFIND_FORMATS_READ_ENTRIES_H
#define LISFIND_FORMATS_READ_ENTRIES_H

#include "base/fields.h"

enum { MAX_ENTRIES = 256 };

typedef struct entry_note {
    uint64_t number; /* of the entry in the whole input, from 0 */
    /* Unless this is empty, the entry is: the row has two cells that could be the address. */
    lis_text ambiguous_row;
    const fields *kept; /* the row's other cells, when they are asked for */
} entry_note;

typedef struct entries {
    /* May be NULL. Returns false to end the slice. */
    bool (*on_note)(void *context, const entry_note *note);
    void *context;

    size_t count;
    lis_text items[MAX_ENTRIES];
    bool has_notes;
    bool is_closed;  /* takes no more */
    uint64_t before; /* entries in earlier slices */
    byte_buffer copies;
    fields kept;          /* of the next entry, which entries_add_note uses up */
    fields kept_headings; /* the names of the kept columns, known before the first entry */
} entries;

static inline size_t entries_room(const entries *self)
{
    return self->is_closed ? 0 : MAX_ENTRIES - self->count;
}

void entries_begin(entries *self);
/* For text that does not stay in the view. */
void entries_add_copy(entries *self, lis_text text);
/* Call it before adding the entry. Does nothing if there is nothing to say. */
void entries_add_note(entries *self, lis_text ambiguous_row);
/* Makes the items valid. False when out of memory. */
bool entries_end(entries *self);
void entries_free(entries *self);

#endif
