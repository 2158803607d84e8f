/* A caller of the library, with a loop and a client of its own, that checks each result against the
 * world's IPv4 population. Use a caller on one thread. Each thing made has its `free` call. */
#ifndef BENCH_CALLER_H
#define BENCH_CALLER_H

#include <lisfind.h>

#include "common/support.h"
#include "world/world.h"

typedef struct questions {
    uint32_t count;
    lis_text *texts;
    uint16_t *lis; /* the one that each address's /24 publishes */
    char *storage;
} questions;

questions questions_in_order(uint32_t first, uint32_t count);
questions questions_at_random(uint32_t among, uint32_t count, uint64_t seed);
void questions_free(questions *self);

typedef struct caller caller;

caller *caller_new(lis_core *core);
/* Asks some of the questions as one batch. Returns how many answers were wrong. */
uint64_t caller_ask(caller *self, const questions *asked, uint32_t first, uint32_t count);
void caller_free(caller *self);

#endif
