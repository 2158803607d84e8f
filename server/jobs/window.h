/* A batch made of single look-ups, for what lis_batch does not do: explaining, verifying and domain
 * names. At most WINDOW_LIMIT are under way or done out of turn, and results leave in input order.
 * It is driven as a lis_batch is. The owner calls window_close. */
#ifndef JOBS_WINDOW_H
#define JOBS_WINDOW_H

#include "jobs/output.h"

enum { WINDOW_LIMIT = 256 };

typedef struct window window;

typedef struct window_options {
    lis_client *client;
    query_options query;
    output *results;
    void (*on_ready)(void *context); /* a drain would move; must not call the window */
    void *context;
} window_options;

/* NULL when out of memory. */
window *window_open(const window_options *options);
/* Returns how many it took. A `deadline_ms` of 0 is none. */
size_t window_push(window *self, const lis_text *addresses, size_t count, uint32_t deadline_ms);
/* Returns how many results it moved to the output. */
size_t window_drain(window *self);
size_t window_waiting(const window *self);
/* No callback follows. */
void window_close(window *self);

#endif
