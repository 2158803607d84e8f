/* Results on their way out: their bytes, and their count by status and flag. Start with the
 * writer's format set. The owner frees `bytes`. */
#ifndef LISFIND_JOBS_OUTPUT_H
#define LISFIND_JOBS_OUTPUT_H

#include "jobs/job.h"

typedef struct output {
    result_writer writer;
    byte_buffer bytes;
    job_tally tally;
} output;

void output_write(output *self, const lis_result *results, size_t count);
/* Adds what another output holds, and leaves that one empty. */
void output_absorb(output *self, output *other);

#endif
