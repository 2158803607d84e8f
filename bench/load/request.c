#include "load/request.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/support.h"

/* Writing a batch costs far more than answering it, so random batches are written beforehand. */
enum { POOL_SIZE = 32, HEAD_SIZE = 256 };

struct workload {
    workload_options options;
    uint32_t *shuffled;
    uint64_t picked;
    request *pool[POOL_SIZE];
    unsigned next_in_pool;
    char query[48];
};

static uint32_t pick(workload *self)
{
    workload_options *options = &self->options;
    if (self->shuffled != NULL) {
        return self->shuffled[self->picked++ % options->count];
    }
    if (options->order == ORDER_SKEWED) {
        double fraction = random_below(&options->seed, UINT32_MAX) / (double)UINT32_MAX;
        return options->first + (uint32_t)pow(options->count + 1.0, fraction) - 1;
    }
    return options->first + random_below(&options->seed, options->count);
}

static void choose_addresses(workload *self, request *made)
{
    char *text = made->texts;
    for (uint32_t i = 0; i < made->count; i++) {
        expectation *expected = &made->expectations[i];
        expected->index = pick(self);
        world_address address = population_address(made->population, expected->index);
        expected->answer = world_answer_for(&address);
        expected->address_size = (uint8_t)world_address_text(&address, text);
        text += expected->address_size;
        expected->prefix_size =
            (uint8_t)world_prefix_text(&address, expected->answer.prefix_length, text);
        text += expected->prefix_size;
    }
}

static void write_single(const workload *self, request *made)
{
    made->bytes = made->storage;
    made->size = (size_t)snprintf(made->storage, HEAD_SIZE,
                                  "GET /v1/lis/%.*s%s HTTP/1.1\r\nHost: localhost\r\n\r\n",
                                  made->expectations[0].address_size, made->texts, self->query);
}

static char *write_body(const request *made, bool json, char *end)
{
    const char *text = made->texts;
    for (uint32_t i = 0; i < made->count; i++) {
        const expectation *expected = &made->expectations[i];
        if (json) {
            end = stpcpy(end, i == 0 ? "[\"" : ",\"");
        }
        end = mempcpy(end, text, expected->address_size);
        *end++ = json ? '"' : '\n';
        text += expected->address_size + expected->prefix_size;
    }
    return json ? stpcpy(end, "]") : end;
}

static void write_batch(const workload *self, request *made)
{
    char *body = made->storage + HEAD_SIZE;
    size_t body_size = (size_t)(write_body(made, self->options.json_input, body) - body);
    char head[HEAD_SIZE];
    size_t head_size = (size_t)snprintf(
        head, sizeof head,
        "POST /v1/lis%s HTTP/1.1\r\nHost: localhost\r\nContent-Length: %zu\r\n\r\n", self->query,
        body_size);
    made->bytes = memcpy(body - head_size, head, head_size);
    made->size = head_size + body_size;
}

static request *request_new(workload *self)
{
    const workload_options *options = &self->options;
    request *made = allocate(1, sizeof *made);
    made->population = options->population;
    made->is_batch = options->batch_size > 0;
    made->is_wrapped = made->is_batch && !options->ndjson_output;
    made->count = made->is_batch ? options->batch_size : 1;
    if (options->order == ORDER_ONCE && made->count > options->count - self->picked) {
        made->count = (uint32_t)(options->count - self->picked);
    }
    made->expectations = allocate(made->count, sizeof *made->expectations);
    made->texts = allocate(made->count, 2 * WORLD_TEXT_SIZE);
    made->storage = allocate(HEAD_SIZE + (size_t)made->count * WORLD_TEXT_SIZE, 1);
    choose_addresses(self, made);
    if (made->is_batch) {
        write_batch(self, made);
    } else {
        write_single(self, made);
    }
    return made;
}

static void request_free(request *old)
{
    if (old != NULL) {
        free(old->expectations);
        free(old->texts);
        free(old->storage);
        free(old);
    }
}

workload *workload_new(const workload_options *options)
{
    require(options->count > 0 &&
                (uint64_t)options->first + options->count <= population_size(options->population),
            "find that many addresses in the population");
    workload *self = allocate(1, sizeof *self);
    self->options = *options;
    if (options->deadline_ms > 0) {
        snprintf(self->query, sizeof self->query, "?deadline_ms=%u", options->deadline_ms);
    }
    if (options->ndjson_output) {
        size_t used = strlen(self->query);
        snprintf(self->query + used, sizeof self->query - used, "%cformat=ndjson",
                 used > 0 ? '&' : '?');
    }
    if (options->order == ORDER_ONCE || options->order == ORDER_CYCLE) {
        self->shuffled = shuffled_range(&self->options.seed, options->first, options->count);
    } else if (options->batch_size > 0) {
        for (unsigned i = 0; i < POOL_SIZE; i++) {
            self->pool[i] = request_new(self);
        }
    }
    return self;
}

bool workload_has_more(const workload *self)
{
    return self->options.order != ORDER_ONCE || self->picked < self->options.count;
}

request *workload_take(workload *self)
{
    return self->pool[0] ? self->pool[self->next_in_pool++ % POOL_SIZE] : request_new(self);
}

void workload_give_back(workload *self, request *used)
{
    if (self->pool[0] == NULL) {
        request_free(used);
    }
}

void workload_free(workload *self)
{
    for (unsigned i = 0; i < POOL_SIZE; i++) {
        request_free(self->pool[i]);
    }
    free(self->shuffled);
    free(self);
}
