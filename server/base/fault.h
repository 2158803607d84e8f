/* Messages that say what is wrong with an input. They are always printable UTF-8. */
#ifndef LISFIND_BASE_FAULT_H
#define LISFIND_BASE_FAULT_H

#include "lisfind.h"

/* Fills `error`, which may be NULL, and returns false. */
bool fault(lis_error *error, const char *format, ...) __attribute__((format(printf, 2, 3)));

typedef struct excerpt {
    char text[56];
} excerpt;

/* The start of a piece of input, to be shown in a message. */
excerpt excerpt_of(lis_text text);

#endif
