/* Requests, each with the answers that it should get. A workload hands them out and takes them
 * back; it owns all of their memory. */
#ifndef BENCH_REQUEST_H
#define BENCH_REQUEST_H

#include "world/world.h"

typedef enum address_order {
    ORDER_RANDOM,
    ORDER_SKEWED, /* Zipf: the chance of the nth address goes as 1/n */
    ORDER_ONCE,   /* every address once, shuffled, and then the workload ends */
    ORDER_CYCLE   /* as ORDER_ONCE, but over and over */
} address_order;

typedef struct workload_options {
    population population;
    uint32_t first; /* the addresses used, by their index in the population */
    uint32_t count;
    address_order order;
    uint32_t batch_size; /* 0: single look-ups */
    bool json_input;
    bool ndjson_output;
    uint32_t deadline_ms; /* 0: the server's default */
    uint64_t seed;
} workload_options;

typedef struct expectation {
    uint32_t index;
    world_answer answer;
    uint8_t address_size;
    uint8_t prefix_size;
} expectation;

typedef struct request {
    char *storage;
    const char *bytes; /* as sent */
    size_t size;
    population population;
    bool is_batch;
    bool is_wrapped; /* the results come in one JSON object */
    uint32_t count;
    expectation *expectations;
    char *texts; /* for each expectation in turn, its address and then its prefix */
} request;

typedef struct workload workload;

workload *workload_new(const workload_options *options);
bool workload_has_more(const workload *self);
request *workload_take(workload *self);
void workload_give_back(workload *self, request *used);
void workload_free(workload *self);

#endif
