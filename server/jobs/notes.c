#include "jobs/notes.h"

#include "base/characters.h"
#include "formats/write/kept.h"

/* The two texts follow it. */
typedef struct record {
    uint64_t number;
    size_t row_length;
    size_t kept_length;
} record;

void notes_add(note_queue *self, const entry_note *note, output_format format)
{
    byte_buffer *bytes = &self->bytes;
    if (self->taken >= notes_size(self)) {
        byte_buffer_drop(bytes, self->taken);
        self->taken = 0;
    }
    const size_t start = bytes->length;
    record head = {note->number, note->ambiguous_row.length, 0};
    byte_buffer_append(bytes, &head, sizeof head);
    byte_buffer_append(bytes, note->ambiguous_row.data, head.row_length);
    write_kept_cells(bytes, format, note->kept);
    if (bytes->failed) {
        bytes->length = start;
        return;
    }
    head.kept_length = bytes->length - start - sizeof head - head.row_length;
    memcpy(bytes->data + start, &head, sizeof head);
}

result_note notes_take(note_queue *self, uint64_t number)
{
    record head = {.number = ~number};
    if (notes_size(self) > 0) {
        memcpy(&head, self->bytes.data + self->taken, sizeof head);
    }
    if (head.number != number) {
        return (result_note){0};
    }
    const lis_text ambiguous = {self->bytes.data + self->taken + sizeof head, head.row_length};
    self->taken += sizeof head + head.row_length + head.kept_length;
    return (result_note){{end_of(ambiguous), head.kept_length}, ambiguous};
}

void notes_move(note_queue *self, uint64_t number, note_queue *to)
{
    const result_note note = notes_take(self, number);
    const record head = {0, note.ambiguous_row.length, note.kept.length};
    to->bytes.length = to->taken = 0;
    if (head.row_length + head.kept_length > 0) {
        byte_buffer_append(&to->bytes, &head, sizeof head);
        byte_buffer_append(&to->bytes, note.ambiguous_row.data, head.row_length + head.kept_length);
        to->bytes.length = to->bytes.failed ? 0 : to->bytes.length;
    }
}
