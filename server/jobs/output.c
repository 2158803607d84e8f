#include "jobs/output.h"

static void write_with_notes(output *self, const lis_result *results, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const result_note note = notes_take(&self->notes, self->tally.results + i);
        result_writer_write(&self->writer, &self->bytes, &results[i], &note, 1);
    }
}

void output_write(output *self, const lis_result *results, size_t count)
{
    if (self->summary != NULL) {
        summary_add(self->summary, results, count);
    } else if (notes_size(&self->notes) > 0) {
        write_with_notes(self, results, count);
    } else {
        result_writer_write(&self->writer, &self->bytes, results, NULL, count);
    }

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

void output_branch(output *self, output *part, uint64_t number)
{
    part->writer = self->writer;
    part->writer.has_results = number > 0;
    part->summary = self->summary;
    notes_move(&self->notes, number, &part->notes);
}

void output_free(output *self)
{
    byte_buffer_free(&self->notes.bytes);
    byte_buffer_free(&self->bytes);
}

void output_absorb(output *self, output *part)
{
    byte_buffer_append(&self->bytes, part->bytes.data, part->bytes.length);
    self->bytes.failed = self->bytes.failed || part->bytes.failed || part->notes.bytes.failed;
    self->tally.results += part->tally.results;
    for (unsigned status = 0; status < LIS_STATUS_COUNT; status++) {
        self->tally.by_status[status] += part->tally.by_status[status];
    }
    for (unsigned bit = 0; bit < LIS_FLAG_COUNT; bit++) {
        self->tally.by_flag[bit] += part->tally.by_flag[bit];
    }
    part->bytes.length = 0;
    part->tally = (job_tally){0};
}
