/* The progress line of `lookup`. Formatting has no clock and no terminal; drawing goes to standard
 * error. Nothing is allocated. */
#ifndef LISFIND_CLI_LOOKUP_PROGRESS_H
#define LISFIND_CLI_LOOKUP_PROGRESS_H

#include "jobs/job.h"

enum { PROGRESS_LINE_SIZE = 160 };

typedef struct progress {
    uint64_t total_bytes; /* of the input; 0 when unknown */
    bool on_screen;
    bool was_shown;
} progress;

/* In columns; a usual width if the descriptor is no terminal. */
unsigned terminal_width(int descriptor);

/* A line narrower than `columns`, with a bar when the total is known and there is room. */
void progress_format(const progress *self, const job_tally *tally, uint64_t elapsed_ms,
                     unsigned columns, char line[PROGRESS_LINE_SIZE]);
void progress_draw(progress *self, const job_tally *tally, uint64_t elapsed_ms);
void progress_erase(progress *self);
/* Leaves the totals in place of a line that was shown. */
void progress_finish(progress *self, const job_tally *tally, uint64_t elapsed_ms);

#endif
