/* Runs a reader to its end, for the unit tests and the fuzzer. The caller frees the buffer. */
#ifndef TESTS_READ_ALL_H
#define TESTS_READ_ALL_H

#include "formats/read/reader.h"

#include <stdlib.h>
#include <string.h>

/* What the notes of one slice say. */
typedef struct slice_notes {
    const entries *found;
    byte_buffer text;
    size_t ends[MAX_ENTRIES];
} slice_notes;

static inline bool write_note(void *context, const entry_note *note)
{
    slice_notes *self = context;
    if (note->ambiguous_row.length > 0) {
        byte_buffer_printf(&self->text, "(%.*s)", (int)note->ambiguous_row.length,
                           note->ambiguous_row.data);
    }
    for (size_t i = 0; i < note->kept->count; i++) {
        const field each = fields_at(note->kept, i);
        byte_buffer_printf(&self->text, "%c%.*s=%.*s%s", i == 0 ? '<' : ',', (int)each.name.length,
                           each.name.data, (int)each.value.length, each.value.data,
                           i + 1 == note->kept->count ? ">" : "");
    }
    self->ends[note->number - self->found->before] = self->text.length;
    return true;
}

/* Reads as far as the input fed so far goes. Appends each entry, then any row in doubt as (row),
 * any kept cells as <name=value,...>, and '|'. */
static inline read_status read_slices(reader *batch, byte_buffer *seen)
{
    read_status status = READ_ON;
    while (status == READ_ON) {
        slice_notes notes = {.found = &batch->found};
        batch->found.on_note = write_note;
        batch->found.context = &notes;
        status = reader_next(batch);
        batch->found.context = NULL;
        for (size_t i = 0, used = 0; i < batch->found.count; i++) {
            byte_buffer_append(seen, batch->found.items[i].data, batch->found.items[i].length);
            if (notes.ends[i] > used) {
                byte_buffer_append(seen, notes.text.data + used, notes.ends[i] - used);
                used = notes.ends[i];
            }
            byte_buffer_append_string(seen, "|");
        }
        byte_buffer_free(&notes.text);
    }
    return status;
}

/* The entries as read_slices gives them, then '!' and the message if refused, then NUL. A
 * `piece_size` of 0 reads the input whole. Each piece has a block of its own, so that a sanitizer
 * sees any read outside it or after its time. */
static inline byte_buffer read_all(lis_text input, read_options options, size_t piece_size)
{
    byte_buffer seen = {0};
    reader batch = {.options = options};
    char *piece = NULL;
    read_status status = READ_NEEDS_INPUT;
    while (status == READ_NEEDS_INPUT) {
        const size_t length =
            piece_size == 0 || input.length < piece_size ? input.length : piece_size;
        free(piece);
        piece = malloc(length > 0 ? length : 1);
        memcpy(piece, input.data, length);
        input = (lis_text){input.data + length, input.length - length};
        decoder_feed(&batch.input, (lis_text){piece, length}, piece_size == 0 || length == 0);
        status = read_slices(&batch, &seen);
    }
    if (status != READ_ENDED) {
        byte_buffer_printf(&seen, "!%s", batch.error.cause.message);
    }
    byte_buffer_append(&seen, "", 1);
    reader_free(&batch);
    free(piece);
    return seen;
}

#endif
