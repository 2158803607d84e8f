/* Checks of what a reader gives, with the input whole and in pieces of several sizes. */
#ifndef TESTS_READ_CHECKS_H
#define TESTS_READ_CHECKS_H

#include "read_all.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>

#include <cmocka.h>

#define A "192.0.2.1"
#define B "2001:db8::2"
#define C "198.51.100.3"
#define BOTH A "|" B "|"

/* `expected` is as read_all gives it, but a message need only contain what follows the '!'. */
static inline void check_bytes(lis_text input, read_options options, const char *expected)
{
    const size_t small_pieces[] = {0, 1, 2, 7, 100};
    const size_t large_pieces[] = {0, 4093, 20000, DECODER_STEP, 200000};
    const size_t *sizes = input.length < 2000 ? small_pieces : large_pieces;
    const char *mark = strchr(expected, '!');
    for (size_t i = 0; i < sizeof small_pieces / sizeof *small_pieces; i++) {
        byte_buffer seen = read_all(input, options, sizes[i]);
        const bool is_right =
            strcmp(seen.data, expected) == 0 ||
            (mark != NULL && strncmp(seen.data, expected, (size_t)(mark - expected) + 1) == 0 &&
             strstr(seen.data, mark + 1) != NULL);
        if (!is_right) {
            fail_msg("in pieces of %zu:\n%.200s\ngave   %.300s\nwanted %.300s", sizes[i],
                     input.data, seen.data, expected);
        }
        byte_buffer_free(&seen);
    }
}

static inline void check_column(const char *input, const char *name, const char *expected)
{
    check_bytes((lis_text){input, strlen(input)}, (read_options){.column = name}, expected);
}

static inline void check(const char *input, const char *expected)
{
    check_column(input, NULL, expected);
}

/* Enough numbered addresses, each between `lead` and `trail`, to cross several views. */
static inline void check_long(const char *opening, const char *lead, const char *trail,
                              const char *closing, const char *after)
{
    byte_buffer input = {0};
    byte_buffer expected = {0};
    byte_buffer_append_string(&input, opening);
    for (unsigned i = 0; i < 10000; i++) {
        byte_buffer_printf(&input, "%s10.%u.%u.1%s", lead, i / 256, i % 256, trail);
        byte_buffer_printf(&expected, "10.%u.%u.1|", i / 256, i % 256);
    }
    byte_buffer_append_string(&input, closing);
    byte_buffer_append(&expected, after, strlen(after) + 1);
    check_bytes((lis_text){input.data, input.length}, (read_options){0}, expected.data);
    byte_buffer_free(&input);
    byte_buffer_free(&expected);
}

#endif
