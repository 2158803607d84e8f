/* A batch's results added up: what share has a LIS, which LISs serve it, and which networks are the
 * largest gaps. Its memory is bounded by two rankings.
 *
 * Start with all zero but `as_client`. The owner calls summary_free. */
#ifndef LISFIND_FORMATS_WRITE_SUMMARY_H
#define LISFIND_FORMATS_WRITE_SUMMARY_H

#include "formats/write/ranking.h"

typedef struct batch_summary {
    lis_client *as_client; /* has the AS data, if there is any; may be NULL */
    uint64_t addresses;
    uint64_t by_status[LIS_STATUS_COUNT];
    uint64_t from_tables;       /* of those found */
    uint64_t private_addresses; /* of those not found */
    ranking by_lis;
    ranking uncovered;
} batch_summary;

void summary_add(batch_summary *self, const lis_result *results, size_t count);
/* Each ends the adding. One object on one line; or a table for a terminal that wide. */
void summary_write_json(batch_summary *self, byte_buffer *out);
void summary_write_table(batch_summary *self, byte_buffer *out, unsigned terminal_width);
void summary_free(batch_summary *self);

#endif
