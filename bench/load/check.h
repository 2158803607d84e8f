/* Holds a reply's body, as it arrives, against the request's expectations, byte for byte but for
 * the TTL, which need only be within what was published. Each address of a request ends up in
 * exactly one count of the tally. Nothing here allocates. */
#ifndef BENCH_CHECK_H
#define BENCH_CHECK_H

#include "common/ready_result.h"
#include "load/request.h"

typedef struct tally {
    uint64_t right;
    uint64_t stale;    /* the right answer, marked as past its TTL */
    uint64_t degraded; /* a LIS of that address, marked as perhaps not the most specific */
    uint64_t failed;   /* said that it could not tell */
    uint64_t refused;  /* in a request turned away with 429 or 503 */
    uint64_t wrong;
    uint64_t lost;
    uint64_t result_bytes;
} tally;

typedef struct check {
    const request *request;
    tally *tally;
    unsigned http_status;
    bool refused;
    bool closed; /* a batch's closing brackets have come */
    uint32_t next;
    const char *texts;
    size_t carried; /* the start of a result that the last piece of the body cut short */
    char carry[2 * READY_RESULT_LIMIT];
} check;

/* Call once. With a size, every result should be the baselines' ready result instead. With
 * AS data, each should name its AS, and an address with no record should get that AS's LIS. */
void check_set_up(size_t ready_result_size, bool with_as_data);

void check_begin(check *self, const request *sent, tally *counts);
void check_status(check *self, unsigned http_status, bool is_problem);
void check_body(check *self, const char *data, size_t size);
/* Counts what never came as lost. */
void check_end(check *self);

#endif
