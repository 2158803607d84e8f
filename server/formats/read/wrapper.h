/* A wrapper is what text may come packed in: gzip, or a multipart form. Each kind is recognised by
 * its first bytes and unpacked as a stream, in bounded memory. Only the decoder uses them. */
#ifndef LISFIND_FORMATS_READ_WRAPPER_H
#define LISFIND_FORMATS_READ_WRAPPER_H

#include "base/byte_buffer.h"
#include "formats/read/status.h"
#include "lisfind.h"

typedef enum recognition { NOT_RECOGNISED, RECOGNISED, TOO_SHORT_TO_TELL } recognition;

typedef struct wrapper_kind {
    recognition (*recognise)(lis_text start);
    /* NULL when out of memory. The state goes with `close`. */
    void *(*open)(void);
    /* Takes from the front of `packed`, and appends a bounded amount to `out`. `is_last` says that
     * nothing follows `packed`. A call that refuses the input appends nothing. */
    read_status (*unpack)(void *state, lis_text *packed, bool is_last, byte_buffer *out,
                          lis_error *error);
    void (*close)(void *state);
} wrapper_kind;

/* RFC 1952, with any number of members. */
extern const wrapper_kind gzip_wrapper;
/* RFC 7578. It gives the one part that holds the batch. */
extern const wrapper_kind form_wrapper;

#endif
