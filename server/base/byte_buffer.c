#include "base/byte_buffer.h"

#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { FIRST_CAPACITY = 512 };

char *byte_buffer_reserve(byte_buffer *buffer, size_t more)
{
    if (buffer->failed || more > SIZE_MAX / 2 - buffer->length) {
        buffer->failed = true;
        return NULL;
    }
    size_t needed = buffer->length + more;
    if (needed > buffer->capacity || buffer->data == NULL) {
        size_t doubled = buffer->data == NULL ? FIRST_CAPACITY : 2 * buffer->capacity;
        size_t capacity = needed > doubled ? needed : doubled;
        char *data = realloc(buffer->data, capacity);
        if (data == NULL) {
            buffer->failed = true;
            return NULL;
        }
        buffer->data = data;
        buffer->capacity = capacity;
    }
    return buffer->data + buffer->length;
}

void byte_buffer_append(byte_buffer *buffer, const void *data, size_t length)
{
    char *room = byte_buffer_reserve(buffer, length);
    if (room != NULL && length > 0) {
        memcpy(room, data, length);
        buffer->length += length;
    }
}

void byte_buffer_append_string(byte_buffer *buffer, const char *string)
{
    byte_buffer_append(buffer, string, strlen(string));
}

void byte_buffer_printf(byte_buffer *buffer, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    char *room = length < 0 ? NULL : byte_buffer_reserve(buffer, (size_t)length + 1);
    if (room == NULL) {
        buffer->failed = true;
        return;
    }
    va_start(arguments, format);
    vsnprintf(room, (size_t)length + 1, format, arguments);
    va_end(arguments);
    buffer->length += (size_t)length;
}

void byte_buffer_drop(byte_buffer *buffer, size_t count)
{
    if (count > 0) {
        buffer->length -= count;
        memmove(buffer->data, buffer->data + count, buffer->length);
    }
}

void byte_buffer_free(byte_buffer *buffer)
{
    free(buffer->data);
    *buffer = (byte_buffer){0};
}
