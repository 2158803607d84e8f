/* A job turns a batch of addresses, in any accepted form, into chunks of results in input order.
 *
 * It runs itself on the loop in short slices. It keeps at most one chunk with the caller and fills
 * one more meanwhile, so a caller that stops taking output stops the job, and memory is bounded.
 *
 * Callbacks come from the loop, never from inside a job_* call, and may make any job_* call. A job
 * ends with either a last chunk or on_error. The caller calls job_close exactly once, then or at
 * any earlier time, and before closing the client; the job frees itself on the loop's next turn. */
#ifndef LISFIND_JOBS_JOB_H
#define LISFIND_JOBS_JOB_H

#include "formats/write/writer.h"
#include "jobs/inquiry.h"

typedef struct job job;

typedef enum job_error {
    JOB_BAD_INPUT, /* malformed or ambiguous */
    JOB_TOO_MANY_ADDRESSES,
    JOB_TOO_LARGE, /* once unpacked */
    JOB_OUT_OF_MEMORY
} job_error;

typedef struct job_options {
    output_format format;
    const char *column;      /* a header or a number from 1, or NULL; copied */
    size_t max_addresses;    /* of a body; 0: no limit */
    size_t max_unpacked;     /* bytes that a packed body may give; 0: no limit */
    bool keep;               /* the input's other columns go with each result */
    bool summary;            /* in place of the results: a table in FORMAT_TEXT, else JSON */
    unsigned terminal_width; /* for that table */
    uint32_t deadline_ms;    /* for the whole job, after which no address waits; 0: none */
    inquiry_options inquiry; /* explain, domain, verifier...; its deadline and `bulk` are ignored */

    /* The bytes stay valid until job_output_done or job_close. Only a last chunk can be empty. */
    void (*on_output)(void *context, const char *data, size_t length, bool last);
    /* For a body, bad input comes before any output. For fed input, it comes after the results of
     * all that stood before the fault. The message names the cause and is printable UTF-8. */
    void (*on_error)(void *context, job_error error, const char *message);
    /* Fed jobs only: answer with one job_feed, now or later. */
    void (*on_input_wanted)(void *context);
    void *context;
} job_options;

/* Each returns NULL when out of memory. */

/* A whole body, checked and counted before the first result. It must outlive the job. */
job *job_start_body(struct uv_loop_s *loop, lis_client *client, const job_options *options,
                    const char *body, size_t length);
/* Input of any size in pieces, in constant memory. */
job *job_start_fed(struct uv_loop_s *loop, lis_client *client, const job_options *options);
/* One address a string, as on a command line. The strings must outlive the job. */
job *job_start_list(struct uv_loop_s *loop, lis_client *client, const job_options *options,
                    lis_strings addresses);

/* The next piece, which must stay valid until the next on_input_wanted. Length 0 ends the input. */
void job_feed(job *self, const char *data, size_t length);
/* The last chunk handed out has been sent, and the next may come. */
void job_output_done(job *self);
/* No callback follows. */
void job_close(job *self);

/* From a body's first chunk on: how many addresses it has. */
size_t job_size(const job *self);
/* After JOB_BAD_INPUT, if two columns could hold the addresses: the `column` that picks the first
 * (0) or the second (1). Otherwise NULL. */
const char *job_rival_column(const job *self, unsigned which);

typedef struct job_tally {
    uint64_t results;
    uint64_t by_status[LIS_STATUS_COUNT];
    uint64_t by_flag[LIS_FLAG_COUNT]; /* by bit number */
    uint64_t addresses;               /* handed to discovery so far */
    uint64_t input_bytes;             /* read so far, for a progress bar */
    uint64_t output_limit_hits;       /* times the job paused for the caller to take output */
    uint64_t singles_limit_hits;      /* times it had SINGLES_LIMIT single look-ups under way */
} job_tally;

/* The counts so far. */
job_tally job_count(const job *self);

#endif
