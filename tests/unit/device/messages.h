/* cmocka, and messages written as hex. */
#ifndef TESTS_DEVICE_MESSAGES_H
#define TESTS_DEVICE_MESSAGES_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/cursor.h"
#include "base/text.h"

typedef struct message {
    uint8_t bytes[1500];
    size_t length;
} message;

/* Spaces may stand between bytes. */
static inline void append_hex(message *to, const char *hex)
{
    for (hex += strspn(hex, " "); *hex != '\0'; hex += 2 + strspn(hex + 2, " ")) {
        assert_true(ascii_hex_value(hex[0]) >= 0 && ascii_hex_value(hex[1]) >= 0);
        to->bytes[to->length++] = (uint8_t)(ascii_hex_value(hex[0]) * 16 + ascii_hex_value(hex[1]));
    }
}

static inline message from_hex(const char *hex)
{
    message made = {0};
    append_hex(&made, hex);
    return made;
}

static inline struct cursor over(const message *whole)
{
    return cursor_over(whole->bytes, whole->length);
}

static inline void assert_bytes(const uint8_t *bytes, size_t length, const char *hex)
{
    message expected = from_hex(hex);
    assert_int_equal(length, expected.length);
    assert_memory_equal(bytes, expected.bytes, length);
}

static inline void assert_address(const lis_address *address, const char *expected)
{
    char text[LIS_ADDRESS_TEXT_SIZE];
    lis_address_format(address, text);
    assert_string_equal(text, expected);
}

#endif
