/* What each step of reading an input returns. */
#ifndef LISFIND_FORMATS_READ_STATUS_H
#define LISFIND_FORMATS_READ_STATUS_H

typedef enum read_status {
    READ_ON,          /* call again */
    READ_NEEDS_INPUT, /* feed a piece, then call again */
    READ_ENDED,
    READ_REFUSED, /* the error says why */
    READ_NO_MEMORY
} read_status;

#endif
