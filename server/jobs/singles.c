#include "jobs/singles.h"

#include <stdlib.h>

typedef struct slot {
    singles *owner;
    inquiry inquiry;
    bool is_done;
    size_t note_bytes;
    output result; /* rendered at once, as a result lives only during its callback */
} slot;

struct singles {
    singles_options options;
    uint64_t pushed;
    uint64_t drained;
    size_t note_bytes; /* in the slots that wait */
    slot slots[SINGLES_LIMIT];
};

singles *singles_open(const singles_options *options)
{
    singles *self = calloc(1, sizeof *self);
    if (self != NULL) {
        self->options = *options;
        self->options.inquiry.lookup.bulk = true;
    }
    return self;
}

static void on_result(void *context, const lis_result *result)
{
    slot *place = context;
    singles *self = place->owner;
    output_write(&place->result, result, 1);
    place->is_done = true;
    if (place == &self->slots[self->drained % SINGLES_LIMIT]) {
        self->options.on_ready(self->options.context);
    }
}

size_t singles_push(singles *self, const lis_text *addresses, size_t count, uint32_t deadline_ms)
{
    singles_options *options = &self->options;
    options->inquiry.lookup.deadline_ms = deadline_ms;
    size_t taken = 0;
    for (; taken < count && singles_waiting(self) < SINGLES_LIMIT &&
           self->note_bytes < MAX_NOTE_BYTES;
         taken++) {
        slot *place = &self->slots[self->pushed % SINGLES_LIMIT];
        place->owner = self;
        place->is_done = false;
        output_branch(options->results, &place->result, self->pushed++);
        place->note_bytes = notes_size(&place->result.notes);
        self->note_bytes += place->note_bytes;
        inquiry_start(&place->inquiry, options->client, addresses[taken].data,
                      addresses[taken].length, &options->inquiry, on_result, place);
    }
    options->results->tally.singles_limit_hits +=
        taken > 0 && singles_waiting(self) == SINGLES_LIMIT;
    return taken;
}

size_t singles_drain(singles *self)
{
    const uint64_t before = self->drained;
    while (self->drained < self->pushed && self->slots[self->drained % SINGLES_LIMIT].is_done) {
        slot *place = &self->slots[self->drained++ % SINGLES_LIMIT];
        output_absorb(self->options.results, &place->result);
        self->note_bytes -= place->note_bytes;
        if (place->note_bytes > MAX_NOTE_BYTES / SINGLES_LIMIT) {
            output_free(&place->result);
        }
    }
    return (size_t)(self->drained - before);
}

size_t singles_waiting(const singles *self)
{
    return (size_t)(self->pushed - self->drained);
}

void singles_close(singles *self)
{
    for (; self->drained < self->pushed; self->drained++) {
        slot *place = &self->slots[self->drained % SINGLES_LIMIT];
        if (!place->is_done) {
            inquiry_cancel(&place->inquiry);
        }
    }
    for (size_t i = 0; i < SINGLES_LIMIT; i++) {
        output_free(&self->slots[i].result);
    }
    free(self);
}
