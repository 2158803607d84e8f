/* Drives a batch as a caller must, and checks that each result comes in its place. */
#ifndef TESTS_FEEDER_H
#define TESTS_FEEDER_H

#include "stage.h"

enum { FEEDER_TEXT_SIZE = 128 };

struct feeder {
    size_t count;
    /* The default is 198.18.0.0 and up, from `first`. */
    void (*address_at)(const struct feeder *feeder, size_t index, char text[FEEDER_TEXT_SIZE]);
    size_t first;
    void (*on_result)(struct feeder *feeder, size_t index, const lis_result *result); /* or NULL */
    void *context;
    uint32_t deadline_ms;
    bool paused;

    lis_batch *batch; /* NULL once it has finished */
    size_t pushed;
    size_t delivered;
    size_t misplaced;
    size_t by_status[LIS_STATUS_COUNT];
    size_t flagged;
};

void feeder_start(struct feeder *feeder, lis_client *client);
void feeder_pump(struct feeder *feeder);
/* Returns how long it took. */
microseconds feeder_finish(struct feeder *feeder, struct stage *stage);
/* Starts it on the first client, and finishes it. */
microseconds feeder_run(struct feeder *feeder, struct stage *stage);

#endif
