/* Results on their way out: their bytes or their summary, and their count by status and flag.
 * Start with the writer set. The owner calls output_free. */
#ifndef LISFIND_JOBS_OUTPUT_H
#define LISFIND_JOBS_OUTPUT_H

#include "formats/write/summary.h"
#include "jobs/job.h"
#include "jobs/notes.h"

typedef struct output {
    result_writer writer;
    batch_summary *summary; /* borrowed; unless NULL, it takes the results in the writer's place */
    note_queue notes;
    byte_buffer bytes;
    job_tally tally;
} output;

void output_write(output *self, const lis_result *results, size_t count);
/* Readies an empty `part` to take the one result with that number, out of turn. */
void output_branch(output *self, output *part, uint64_t number);
/* Adds what a part holds, and leaves it empty. */
void output_absorb(output *self, output *part);
void output_free(output *self);

#endif
