/* A batch made of single look-ups, for what lis_batch does not do: explaining, verifying and domain
 * names. Results leave in input order. At most SINGLES_LIMIT are under way or wait for their turn.
 * It is driven as a lis_batch is. The owner calls singles_close. */
#ifndef LISFIND_JOBS_SINGLES_H
#define LISFIND_JOBS_SINGLES_H

#include "jobs/output.h"

enum { SINGLES_LIMIT = 256 };

typedef struct singles singles;

typedef struct singles_options {
    lis_client *client;
    inquiry_options inquiry;
    output *results;
    void (*on_ready)(void *context); /* a drain would move; must not call the singles */
    void *context;
} singles_options;

/* NULL when out of memory. */
singles *singles_open(const singles_options *options);
/* Returns how many it took. A `deadline_ms` of 0 is none. */
size_t singles_push(singles *self, const lis_text *addresses, size_t count, uint32_t deadline_ms);
/* Returns how many results it moved to the output. */
size_t singles_drain(singles *self);
size_t singles_waiting(const singles *self);
/* No callback follows. */
void singles_close(singles *self);

#endif
