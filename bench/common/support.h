/* What every benchmark program needs: clocks, random numbers, arguments and a way to give up.
 * Nothing here returns an error: an instrument that cannot work exits with a message. The caller
 * frees what `allocate` and `reallocate` return. */
#ifndef BENCH_SUPPORT_H
#define BENCH_SUPPORT_H

#include <netinet/in.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <time.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

enum { NS_PER_MS = 1000000, NS_PER_SECOND = 1000000000 };

_Noreturn void die(const char *format, ...) __attribute__((format(printf, 1, 2)));

static inline void require(bool condition, const char *what)
{
    if (!condition) {
        die("cannot %s", what);
    }
}

void *allocate(size_t count, size_t size); /* zeroed */
void *reallocate(void *memory, size_t count, size_t size);

uint64_t clock_ns(clockid_t clock);

/* A fixed pseudo-random function, and a seeded stream built on it. */
uint64_t scramble(uint64_t value);
uint32_t random_below(uint64_t *seed, uint32_t bound);
/* The numbers from `first` on, in a seeded random order. */
uint32_t *shuffled_range(uint64_t *seed, uint32_t first, uint32_t count);

struct sockaddr_in loopback_address(uint16_t port);
/* A non-blocking UDP socket on loopback with large buffers, bound to or connected to the port. */
int udp_socket(uint16_t port, bool listening);

/* Arguments are NAME=VALUE words. `arguments_end` refuses any that was not asked for. */
void arguments_begin(int count, char **words);
const char *argument_text(const char *name, const char *fallback);
uint32_t argument_number(const char *name, uint32_t fallback);
/* The value's place in a list that ends in NULL. The first is the default. */
unsigned argument_choice(const char *name, const char *const *choices);
void arguments_end(void);

#endif
