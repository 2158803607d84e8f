#include "common/support.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

enum { UDP_BUFFER_BYTES = 4 << 20 };

static char **unread_words;
static int word_count;

void die(const char *format, ...)
{
    int cause = errno;
    va_list values;
    va_start(values, format);
    fprintf(stderr, "%s: ", program_invocation_short_name);
    vfprintf(stderr, format, values);
    fprintf(stderr, " (last system error: %s)\n", strerror(cause));
    va_end(values);
    exit(2);
}

void *allocate(size_t count, size_t size)
{
    void *memory = calloc(count ? count : 1, size);
    require(memory != NULL, "allocate");
    return memory;
}

void *reallocate(void *memory, size_t count, size_t size)
{
    void *moved = reallocarray(memory, count, size);
    require(moved != NULL, "allocate");
    return moved;
}

uint64_t clock_ns(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (uint64_t)now.tv_sec * NS_PER_SECOND + (uint64_t)now.tv_nsec;
}

/* The SplitMix64 finaliser. */
uint64_t scramble(uint64_t value)
{
    value += 0x9e3779b97f4a7c15U;
    value = (value ^ (value >> 30)) * 0xbf58476d1ce4e5b9U;
    value = (value ^ (value >> 27)) * 0x94d049bb133111ebU;
    return value ^ (value >> 31);
}

uint32_t random_below(uint64_t *seed, uint32_t bound)
{
    *seed = scramble(*seed);
    return (uint32_t)(((*seed >> 32) * bound) >> 32);
}

uint32_t *shuffled_range(uint64_t *seed, uint32_t first, uint32_t count)
{
    uint32_t *order = allocate(count, sizeof *order);
    for (uint32_t i = 0; i < count; i++) {
        uint32_t other = random_below(seed, i + 1);
        order[i] = order[other];
        order[other] = first + i;
    }
    return order;
}

struct sockaddr_in loopback_address(uint16_t port)
{
    return (struct sockaddr_in){
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
}

int udp_socket(uint16_t port, bool listening)
{
    struct sockaddr_in address = loopback_address(port);
    const struct sockaddr *generic = (const struct sockaddr *)&address;
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK, 0);
    int size = UDP_BUFFER_BYTES;
    require(fd >= 0, "open a UDP socket");
    setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof size);
    if (listening) {
        require(bind(fd, generic, sizeof address) == 0, "bind");
    } else {
        require(connect(fd, generic, sizeof address) == 0, "connect");
    }
    return fd;
}

void arguments_begin(int count, char **words)
{
    unread_words = words + 1;
    word_count = count - 1;
}

const char *argument_text(const char *name, const char *fallback)
{
    size_t length = strlen(name);
    for (int i = 0; i < word_count; i++) {
        char *word = unread_words[i];
        if (strncmp(word, name, length) == 0 && word[length] == '=') {
            unread_words[i] = unread_words[--word_count];
            return word + length + 1;
        }
    }
    return fallback;
}

uint32_t argument_number(const char *name, uint32_t fallback)
{
    const char *text = argument_text(name, NULL);
    if (text == NULL) {
        return fallback;
    }
    char *end = NULL;
    unsigned long number = strtoul(text, &end, 10);
    if (end == text || *end != '\0' || number > UINT32_MAX) {
        die("%s=%s is not a number", name, text);
    }
    return (uint32_t)number;
}

unsigned argument_choice(const char *name, const char *const *choices)
{
    const char *text = argument_text(name, choices[0]);
    for (unsigned i = 0; choices[i] != NULL; i++) {
        if (strcmp(text, choices[i]) == 0) {
            return i;
        }
    }
    die("%s=%s is not a choice", name, text);
}

void arguments_end(void)
{
    if (word_count > 0) {
        die("unknown argument %s", unread_words[0]);
    }
}
