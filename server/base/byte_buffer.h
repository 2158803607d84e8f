/* Bytes that grow as they are appended. All zero is an empty buffer.
 *
 * A failed allocation sticks in `failed` and makes later appends do nothing, so a caller checks
 * once, after the last append. The owner calls byte_buffer_free. */
#ifndef LISFIND_BASE_BYTE_BUFFER_H
#define LISFIND_BASE_BYTE_BUFFER_H

#include <stdbool.h>
#include <stddef.h>

typedef struct byte_buffer {
    char *data; /* does not end in NUL */
    size_t length;
    size_t capacity;
    bool failed;
} byte_buffer;

/* Makes room for `more` bytes past the length, and returns where they go, or NULL on failure. */
char *byte_buffer_reserve(byte_buffer *buffer, size_t more);
void byte_buffer_append(byte_buffer *buffer, const void *data, size_t length);
void byte_buffer_append_string(byte_buffer *buffer, const char *string);
void byte_buffer_printf(byte_buffer *buffer, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
/* Removes the first `count` bytes. */
void byte_buffer_drop(byte_buffer *buffer, size_t count);
/* Leaves the buffer empty and usable. */
void byte_buffer_free(byte_buffer *buffer);

#endif
