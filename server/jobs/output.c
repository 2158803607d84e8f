#include "jobs/output.h"

/* Each status and each flag has a lane of one word, so a result is counted with no branch. */
enum { LANE_BITS = 7, LANE_MAX = (1 << LANE_BITS) - 1 };
_Static_assert((LIS_STATUS_COUNT + LIS_FLAG_COUNT) * LANE_BITS <= 64, "the lanes fit in a word");

#define LANE(number) ((uint64_t)1 << LANE_BITS * (number))
#define FLAG(set, bit) ((1 & ((set) >> (bit))) * LANE(LIS_STATUS_COUNT + (bit)))
#define FLAGS(set) (FLAG(set, 0) + FLAG(set, 1) + FLAG(set, 2) + FLAG(set, 3) + FLAG(set, 4))
#define FOUR(set) FLAGS(set), FLAGS((set) + 1), FLAGS((set) + 2), FLAGS((set) + 3)

static void count_results(job_tally *tally, const lis_result *results, size_t count)
{
    static const uint64_t of_status[LIS_STATUS_COUNT] = {LANE(0), LANE(1), LANE(2), LANE(3)};
    static const uint64_t of_flags[1 << LIS_FLAG_COUNT] = {FOUR(0),  FOUR(4),  FOUR(8),  FOUR(12),
                                                           FOUR(16), FOUR(20), FOUR(24), FOUR(28)};
    for (size_t done = 0; done < count; done += LANE_MAX) {
        const lis_result *end = results + (count - done < LANE_MAX ? count : done + LANE_MAX);
        uint64_t lanes = 0;
#pragma GCC unroll 8
        for (const lis_result *each = results + done; each < end; each++) {
            lanes += of_status[each->status] + of_flags[each->flags];
        }
        for (unsigned status = 0; status < LIS_STATUS_COUNT; status++, lanes >>= LANE_BITS) {
            tally->by_status[status] += lanes & LANE_MAX;
        }
        for (unsigned bit = 0; lanes != 0; bit++, lanes >>= LANE_BITS) {
            tally->by_flag[bit] += lanes & LANE_MAX;
        }
    }
    tally->results += count;
}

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
    count_results(&self->tally, results, count);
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
