#include "jobs/window.h"

#include <stdlib.h>

typedef struct slot {
    window *owner;
    query query;
    bool is_done;
    output result; /* rendered at once, as a result lives only during its callback */
} slot;

struct window {
    window_options options;
    uint64_t pushed;
    uint64_t drained;
    slot slots[WINDOW_LIMIT];
};

window *window_open(const window_options *options)
{
    window *self = calloc(1, sizeof *self);
    if (self != NULL) {
        self->options = *options;
        self->options.query.lookup.bulk = true;
    }
    return self;
}

static void on_result(void *context, const lis_result *result)
{
    slot *place = context;
    window *self = place->owner;
    output_write(&place->result, result, 1);
    place->is_done = true;
    if (place == &self->slots[self->drained % WINDOW_LIMIT]) {
        self->options.on_ready(self->options.context);
    }
}

size_t window_push(window *self, const lis_text *addresses, size_t count, uint32_t deadline_ms)
{
    window_options *options = &self->options;
    options->query.lookup.deadline_ms = deadline_ms;
    size_t taken = 0;
    for (; taken < count && window_waiting(self) < WINDOW_LIMIT; taken++) {
        slot *place = &self->slots[self->pushed % WINDOW_LIMIT];
        place->owner = self;
        place->is_done = false;
        place->result.writer = (result_writer){options->results->writer.format, self->pushed > 0};
        self->pushed++;
        query_start(&place->query, options->client, addresses[taken].data, addresses[taken].length,
                    &options->query, on_result, place);
    }
    options->results->tally.window_limit_hits += taken > 0 && window_waiting(self) == WINDOW_LIMIT;
    return taken;
}

size_t window_drain(window *self)
{
    const uint64_t before = self->drained;
    while (self->drained < self->pushed && self->slots[self->drained % WINDOW_LIMIT].is_done) {
        output_absorb(self->options.results, &self->slots[self->drained++ % WINDOW_LIMIT].result);
    }
    return (size_t)(self->drained - before);
}

size_t window_waiting(const window *self)
{
    return (size_t)(self->pushed - self->drained);
}

void window_close(window *self)
{
    for (; self->drained < self->pushed; self->drained++) {
        slot *place = &self->slots[self->drained % WINDOW_LIMIT];
        if (!place->is_done) {
            query_cancel(&place->query);
        }
    }
    for (size_t i = 0; i < WINDOW_LIMIT; i++) {
        byte_buffer_free(&self->slots[i].result.bytes);
    }
    free(self);
}
