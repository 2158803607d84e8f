/* Turns one log record into one line of printable ASCII. No clock, no I/O, no allocation. */
#ifndef LISFIND_LOG_RECORD_H
#define LISFIND_LOG_RECORD_H

#include "log/log.h"

#include <time.h>

/* A line fits PIPE_BUF, so that writers which share a pipe never interleave. */
enum { LOG_LINE_SIZE = 4096, LOG_MAX_VALUE_BYTES = 512 };

typedef struct log_record {
    struct timespec time;
    log_level level;
    const char *message;
    const log_field *fields;
} log_record;

/* Returns the line's length, newline included. Fields that do not fit are left out whole. */
size_t log_record_format(const log_record *record, log_format format, bool personal_data,
                         char line[LOG_LINE_SIZE]);

#endif
