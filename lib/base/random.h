/* Unpredictable bytes from the kernel. */
#ifndef LIS_BASE_RANDOM_H
#define LIS_BASE_RANDOM_H

#include <errno.h>
#include <stdbool.h>
#include <sys/random.h>

/* The kernel never cuts a request of this size short. */
enum { RANDOM_MAX_BYTES = 256 };

static inline bool random_fill(void *bytes, size_t length)
{
    ssize_t filled;
    do {
        filled = getrandom(bytes, length, 0);
    } while (filled < 0 && errno == EINTR);
    return filled == (ssize_t)length;
}

#endif
