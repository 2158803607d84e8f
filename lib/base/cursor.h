/* Reads big-endian fields from borrowed bytes. Reading past the end yields zeros and sets `failed`,
 * which sticks, so a parser checks once after a run of reads. */
#ifndef LIS_BASE_CURSOR_H
#define LIS_BASE_CURSOR_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct cursor {
    const uint8_t *at;
    size_t left;
    bool failed;
};

static inline struct cursor cursor_over(const uint8_t *bytes, size_t length)
{
    return (struct cursor){.at = bytes, .left = length};
}

/* The next bytes as a cursor of their own, which is empty and failed when there are too few. */
static inline struct cursor cursor_take(struct cursor *cursor, size_t length)
{
    if (cursor->failed || length > cursor->left) {
        cursor->failed = true;
        cursor->left = 0;
        return *cursor;
    }
    struct cursor taken = cursor_over(cursor->at, length);
    cursor->at += length;
    cursor->left -= length;
    return taken;
}

static inline uint64_t cursor_number(struct cursor *cursor, size_t size)
{
    struct cursor field = cursor_take(cursor, size);
    uint64_t value = 0;
    for (size_t i = 0; !field.failed && i < size; i++) {
        value = value << 8 | field.at[i];
    }
    return value;
}

static inline uint8_t cursor_u8(struct cursor *cursor)
{
    return (uint8_t)cursor_number(cursor, 1);
}

static inline uint16_t cursor_u16(struct cursor *cursor)
{
    return (uint16_t)cursor_number(cursor, 2);
}

static inline uint32_t cursor_u32(struct cursor *cursor)
{
    return (uint32_t)cursor_number(cursor, 4);
}

/* The writing twin of cursor_number. Returns the end of what it wrote. */
static inline uint8_t *put_number(uint8_t *out, uint64_t value, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        out[i] = (uint8_t)(value >> (8 * (size - 1 - i)));
    }
    return out + size;
}

#endif
