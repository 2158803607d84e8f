/* The stand-in result that the h2o baselines send and the load generator expects of them. */
#ifndef BENCH_READY_RESULT_H
#define BENCH_READY_RESULT_H

#include <string.h>

#include "common/support.h"

enum { READY_RESULT_LIMIT = 512 };

/* Writes a JSON object of exactly `size` bytes, with no NUL. */
static inline void ready_result(char text[READY_RESULT_LIMIT], size_t size)
{
    static const char opening[] = {'{', '"', 'a', '"', ':', '"'};
    require(size >= sizeof opening + 2 && size < READY_RESULT_LIMIT, "make a result of that size");
    memset(text, 'x', size);
    memcpy(text, opening, sizeof opening);
    text[size - 2] = '"';
    text[size - 1] = '}';
}

#endif
