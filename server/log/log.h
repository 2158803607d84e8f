/* Structured logs on standard error, one record a line, from any thread:
 *
 *     log_warning("resolver is down", LOG_TEXT("resolver", name), LOG_NUMBER("timeouts", count));
 *
 * The message and the keys are constants. A value may hold any bytes: it is escaped and cut to
 * length, so it cannot forge a record. A caller's address is personal data and goes in
 * LOG_PERSONAL, which is left out unless the operator asked for it. Nothing is kept after a call.
 */
#ifndef LISFIND_LOG_LOG_H
#define LISFIND_LOG_LOG_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef enum log_level {
    LOG_LEVEL_ERROR,
    LOG_LEVEL_WARNING,
    LOG_LEVEL_INFO,
    LOG_LEVEL_DEBUG
} log_level;

typedef enum log_format {
    LOG_FORMAT_LOGFMT,
    LOG_FORMAT_JSON,
    LOG_FORMAT_PLAIN /* for a person at a terminal: "lisfind: warning: message key=value" */
} log_format;

typedef struct log_field {
    const char *key;  /* NULL ends a list */
    const char *text; /* NULL for a number */
    size_t length;    /* of the text, or SIZE_MAX when it ends in NUL */
    uint64_t number;
    bool personal;
} log_field;

#define LOG_TEXT(key, text) ((log_field){(key), (text), SIZE_MAX, 0, false})
#define LOG_BYTES(key, text, length) ((log_field){(key), (text), (length), 0, false})
#define LOG_PERSONAL(key, text, length) ((log_field){(key), (text), (length), 0, true})
#define LOG_NUMBER(key, number) ((log_field){(key), NULL, 0, (uint64_t)(number), false})

#define LOG_AT(level, message, ...) log_write(level, message, (const log_field[]){__VA_ARGS__})
#define log_error(...) LOG_AT(LOG_LEVEL_ERROR, __VA_ARGS__, {0})
#define log_warning(...) LOG_AT(LOG_LEVEL_WARNING, __VA_ARGS__, {0})
#define log_info(...) LOG_AT(LOG_LEVEL_INFO, __VA_ARGS__, {0})
#define log_debug(...) LOG_AT(LOG_LEVEL_DEBUG, __VA_ARGS__, {0})

/* Until it is called: plain, up to info, without personal data. */
void log_configure(log_level level, log_format format, bool personal_data);
/* For skipping the work of making fields on a hot path. */
bool log_enabled(log_level level);
void log_write(log_level level, const char *message, const log_field *fields);

/* Hands the writing to a thread, so that a stalled reader of the log never stalls a look-up.
 * Records that find its queue full are dropped and counted. */
bool log_start_thread(void);
/* Gives the queue a moment to empty, then goes back to writing directly. */
void log_stop_thread(void);
uint64_t log_dropped(void);

#endif
