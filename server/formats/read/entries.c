#include "formats/read/entries.h"

enum { MAX_COPIED_BYTES = 64 * 1024 };

void entries_begin(entries *self)
{
    self->before += self->count;
    self->count = self->copies.length = 0;
    self->has_notes = self->is_closed = false;
}

/* The buffer may yet move, so the item gets its pointer when the slice ends. */
void entries_add_copy(entries *self, lis_text text)
{
    byte_buffer_append(&self->copies, text.data, text.length);
    self->items[self->count++] = (lis_text){text.length == 0 ? "" : NULL, text.length};
    self->is_closed = self->is_closed || self->copies.length > MAX_COPIED_BYTES;
}

void entries_add_note(entries *self, lis_text ambiguous_row)
{
    if (ambiguous_row.length == 0 && self->kept.count == 0) {
        return;
    }
    const entry_note note = {self->before + self->count, ambiguous_row, &self->kept};
    self->has_notes = true;
    self->is_closed = self->on_note != NULL && !self->on_note(self->context, &note);
    fields_clear(&self->kept);
}

bool entries_end(entries *self)
{
    if (self->copies.failed || fields_failed(&self->kept) || fields_failed(&self->kept_headings)) {
        self->count = 0;
        return false;
    }
    for (size_t i = 0, used = 0; used < self->copies.length; i++) {
        if (self->items[i].data == NULL) {
            self->items[i].data = self->copies.data + used;
            used += self->items[i].length;
        }
    }
    return true;
}

void entries_free(entries *self)
{
    byte_buffer_free(&self->copies);
    fields_free(&self->kept);
    fields_free(&self->kept_headings);
    self->before = self->count = 0;
}
