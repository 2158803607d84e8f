/* A job's addresses, from a body, a stream or a list, offered a slice at a time.
 *
 * A body is checked and counted before any address is offered. Start with all zero and one of the
 * intake_open calls. The owner calls intake_free. */
#ifndef LISFIND_JOBS_INTAKE_H
#define LISFIND_JOBS_INTAKE_H

#include "formats/read/reader.h"

/* The check saves this many addresses, so that a body with no more is read only once. */
enum { INTAKE_SAVED_LIMIT = 128 * 1024 };

typedef struct intake {
    const lis_text *offered; /* the job takes from the front */
    size_t offered_count;
    read_status status; /* what comes after those offered */
    bool has_too_many;  /* the cause of READ_REFUSED; otherwise the input is bad */
    uint64_t bytes_read;
    reader reader; /* its `error` explains READ_REFUSED */

    lis_text body;
    size_t most;
    size_t counted;
    bool is_checking;
    bool is_saving;
    byte_buffer saved; /* of lis_text */
} intake;

/* `most` is 0 for no limit. The options, the body and the strings are borrowed. */
void intake_open_body(intake *self, layout_options options, lis_text body, size_t most);
void intake_open_fed(intake *self, layout_options options);
void intake_open_list(intake *self, lis_strings addresses);

/* After READ_NEEDS_INPUT. An empty piece ends the input. */
void intake_feed(intake *self, lis_text piece);
/* A bounded amount of reading. Call it when nothing is offered and the status is READ_ON. */
void intake_advance(intake *self);
void intake_free(intake *self);

#endif
