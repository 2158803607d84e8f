#include "hot_path/caller.h"

#include <stdlib.h>
#include <string.h>
#include <uv.h>

enum { SLICE = 512, LONGEST_IPV4_LINE = 16, URI_SIZE = 32 };

struct caller {
    uv_loop_t loop;
    lis_client *client;
    const lis_text *next_text;
    const uint16_t *next_lis;
    uint64_t wrong;
    char uris[WORLD_LIS_COUNT][URI_SIZE];
};

/* With no seed, the addresses come in order. They lie side by side, as in a request's body. */
static questions questions_new(uint32_t first, uint32_t among, uint32_t count, uint64_t *seed)
{
    questions self = {.count = count,
                      .texts = allocate(count, sizeof *self.texts),
                      .lis = allocate(count, sizeof *self.lis),
                      .storage = allocate((size_t)count * LONGEST_IPV4_LINE + WORLD_TEXT_SIZE, 1)};
    char *end = self.storage;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t index = first + (seed ? random_below(seed, among) : i);
        world_address address = population_address(POPULATION_IPV4, index);
        self.texts[i] = (lis_text){end, world_address_text(&address, end)};
        self.lis[i] = world_answer_for(&address).lis;
        end += self.texts[i].length;
        *end++ = '\n';
    }
    return self;
}

questions questions_in_order(uint32_t first, uint32_t count)
{
    return questions_new(first, count, count, NULL);
}

questions questions_at_random(uint32_t among, uint32_t count, uint64_t seed)
{
    return questions_new(0, among, count, &seed);
}

void questions_free(questions *self)
{
    free(self->texts);
    free(self->lis);
    free(self->storage);
}

static void on_results(void *context, const lis_result *results, size_t count)
{
    caller *self = context;
    for (size_t i = 0; i < count; i++) {
        const lis_result *result = &results[i];
        bool right =
            result->status == LIS_FOUND && result->flags == 0 && result->prefix_length == 24 &&
            result->text.length == self->next_text[i].length &&
            result->uris->uris[0].length == URI_SIZE &&
            memcmp(result->uris->uris[0].data, self->uris[self->next_lis[i]], URI_SIZE) == 0;
        self->wrong += !right;
    }
    self->next_text += count;
    self->next_lis += count;
}

static void on_ready(void *context)
{
    caller *self = context;
    uv_stop(&self->loop);
}

caller *caller_new(lis_core *core)
{
    caller *self = allocate(1, sizeof *self);
    for (unsigned lis = 0; lis < WORLD_LIS_COUNT; lis++) {
        char uri[WORLD_TEXT_SIZE];
        require(world_uri(lis, false, uri) == URI_SIZE, "compare URIs of that size");
        memcpy(self->uris[lis], uri, URI_SIZE);
    }
    require(uv_loop_init(&self->loop) == 0, "make a loop");
    self->client = lis_client_new(core, &self->loop);
    require(self->client != NULL, "make a client");
    return self;
}

uint64_t caller_ask(caller *self, const questions *asked, uint32_t first, uint32_t count)
{
    self->next_text = asked->texts + first;
    self->next_lis = asked->lis + first;
    self->wrong = 0;
    const lis_text *unsent = self->next_text;
    const lis_text *end = unsent + count;
    lis_batch_options options = {.on_results = on_results, .on_ready = on_ready, .context = self};
    lis_batch *batch = lis_batch_open(self->client, &options);
    require(batch != NULL, "open a batch");
    while (self->next_text < end) {
        size_t drained = lis_batch_drain(batch, SLICE);
        size_t left = (size_t)(end - unsent);
        size_t taken = lis_batch_push(batch, unsent, left < SLICE ? left : SLICE);
        unsent += taken;
        if (drained + taken == 0) {
            uv_run(&self->loop, UV_RUN_DEFAULT);
        }
    }
    lis_batch_close(batch);
    return self->wrong;
}

void caller_free(caller *self)
{
    lis_client_close(self->client, NULL, NULL);
    uv_run(&self->loop, UV_RUN_DEFAULT);
    uv_loop_close(&self->loop);
    free(self);
}
