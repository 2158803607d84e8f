#include "jobs/output.h"

void output_write(output *self, const lis_result *results, size_t count)
{
    result_writer_write(&self->writer, &self->bytes, results, count);

    job_tally *tally = &self->tally;
    size_t found = count;
    for (const lis_result *result = results; result < results + count; result++) {
        if (result->status != LIS_FOUND) {
            tally->by_status[result->status]++;
            found--;
        }
        for (unsigned flags = result->flags; flags != 0; flags &= flags - 1) {
            tally->by_flag[__builtin_ctz(flags)]++;
        }
    }
    tally->by_status[LIS_FOUND] += found;
    tally->results += count;
}

void output_absorb(output *self, output *other)
{
    byte_buffer_append(&self->bytes, other->bytes.data, other->bytes.length);
    self->bytes.failed = self->bytes.failed || other->bytes.failed;
    self->tally.results += other->tally.results;
    for (unsigned status = 0; status < LIS_STATUS_COUNT; status++) {
        self->tally.by_status[status] += other->tally.by_status[status];
    }
    for (unsigned bit = 0; bit < LIS_FLAG_COUNT; bit++) {
        self->tally.by_flag[bit] += other->tally.by_flag[bit];
    }
    other->bytes.length = 0;
    other->tally = (job_tally){0};
}
