/* The reader's notes on entries, queued until their results are written.
 *
 * All zero is an empty queue. A failed allocation shows in `bytes.failed`. The owner frees `bytes`.
 */
#ifndef LISFIND_JOBS_NOTES_H
#define LISFIND_JOBS_NOTES_H

#include "formats/read/entries.h"
#include "formats/write/writer.h"

/* Reading waits for results past this much. */
enum { MAX_NOTE_BYTES = 2 << 20 };

typedef struct note_queue {
    byte_buffer bytes;
    size_t taken; /* of those, from the front */
} note_queue;

static inline size_t notes_size(const note_queue *self)
{
    return self->bytes.length - self->taken;
}

/* Notes come in the order of their entries. The kept cells are written here, in that format. */
void notes_add(note_queue *self, const entry_note *note, output_format format);
/* Takes the note of the entry with that number, or gives an empty one. Ask for each number in turn.
 * Its texts are valid until the next notes_add. */
result_note notes_take(note_queue *self, uint64_t number);
/* Takes that note too, and makes it the only one of another queue, as that of entry 0. */
void notes_move(note_queue *self, uint64_t number, note_queue *to);

#endif
