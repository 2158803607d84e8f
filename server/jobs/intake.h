/* A job's addresses, from a body, a stream or a list, offered a slice at a time.
 *
 * A body is checked and counted before any address is offered. Start with all zero but the first
 * three fields, and one of the intake_open calls. The owner calls intake_free. */
#ifndef LISFIND_JOBS_INTAKE_H
#define LISFIND_JOBS_INTAKE_H

#include "formats/read/reader.h"

/* The check saves this many addresses, so that a body with no more is read only once. */
enum { INTAKE_SAVED_LIMIT = 128 * 1024 };

typedef struct intake {
    read_options options;                                   /* borrowed */
    bool (*on_note)(void *context, const entry_note *note); /* as in `entries` */
    void *context;

    const lis_text *offered; /* the job takes from the front */
    size_t offered_count;
    read_status status; /* what comes after those offered */
    bool has_too_many;  /* one cause of READ_REFUSED */
    uint64_t bytes_read;
    reader reader; /* its `error` explains READ_REFUSED */

    lis_text body;
    size_t most;
    size_t counted; /* all of a body's addresses, once the check is over */
    bool is_checking;
    bool is_saving;
    byte_buffer saved; /* of lis_text */
} intake;

/* A limit of 0 is none. The body and the strings are borrowed. */
void intake_open_body(intake *self, lis_text body, size_t most, size_t max_unpacked);
void intake_open_fed(intake *self);
void intake_open_list(intake *self, lis_strings addresses);

/* After READ_NEEDS_INPUT. An empty piece ends the input. */
void intake_feed(intake *self, lis_text piece);
/* After READ_NEEDS_INPUT, when none is coming for now. The piece that was asked for is still due.
 */
void intake_pause(intake *self);
/* A bounded amount of reading. Call it when nothing is offered and the status is READ_ON. */
void intake_advance(intake *self);
void intake_free(intake *self);

#endif
