/* A bare c-ares loop. It asks for the NAPTR records of a population's names, `window` at a time,
 * checks that each exists or does not as it should, and prints the counts and its CPU time as JSON.
 * The names are written before the clock starts, and no reply is parsed. */
#include <ares.h>
#include <arpa/nameser.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/support.h"
#include "world/world.h"

enum { MAX_NAMES_AN_ADDRESS = 5, RECEIVE_BUFFER_BYTES = 4 << 20, POLL_MS = 100 };

typedef struct question {
    char name[WORLD_TEXT_SIZE];
    bool has_records;
} question;

static uint32_t right;
static uint32_t wrong;

static int compare_questions(const void *left, const void *right_one)
{
    return strcmp(left, right_one);
}

/* Each address's own name or, with `every_length`, all the distinct names of the addresses. */
static uint32_t write_questions(question *questions, population which, uint32_t count,
                                bool every_length)
{
    uint32_t written = 0;
    for (uint32_t i = 0; i < count; i++) {
        world_address address = population_address(which, i);
        const uint8_t *length = world_lengths(&address);
        do {
            world_reverse_name(&address, *length, questions[written].name);
            questions[written++].has_records = world_name_at(&address, *length).kind != NAME_EMPTY;
        } while (every_length && *++length);
    }
    qsort(questions, written, sizeof *questions, compare_questions);
    uint32_t distinct = 0;
    for (uint32_t i = 0; i < written; i++) {
        if (distinct == 0 || compare_questions(&questions[i], &questions[distinct - 1]) != 0) {
            questions[distinct++] = questions[i];
        }
    }
    return distinct;
}

static void shuffle(question *questions, uint32_t count)
{
    uint64_t seed = 1;
    for (uint32_t i = 1; i < count; i++) {
        uint32_t other = random_below(&seed, i + 1);
        question moved = questions[i];
        questions[i] = questions[other];
        questions[other] = moved;
    }
}

static void on_reply(void *context, int status, int timeouts, unsigned char *reply, int length)
{
    (void)timeouts, (void)reply, (void)length;
    const question *asked = context;
    bool is_no = status == ARES_ENOTFOUND || status == ARES_ENODATA;
    if (asked->has_records ? status == ARES_SUCCESS : is_no) {
        right++;
    } else {
        wrong++;
    }
}

static ares_channel open_channel(uint32_t port)
{
    struct ares_options options = {.flags = ARES_FLAG_EDNS | ARES_FLAG_STAYOPEN,
                                   .ednspsz = 1232,
                                   .timeout = 1000,
                                   .socket_receive_buffer_size = RECEIVE_BUFFER_BYTES};
    int given = ARES_OPT_FLAGS | ARES_OPT_EDNSPSZ | ARES_OPT_TIMEOUTMS | ARES_OPT_SOCK_RCVBUF;
    char server[WORLD_TEXT_SIZE];
    snprintf(server, sizeof server, "127.0.0.1:%u", port);
    ares_channel channel = NULL;
    require(ares_init_options(&channel, &options, given) == ARES_SUCCESS &&
                ares_set_servers_ports_csv(channel, server) == ARES_SUCCESS,
            "set up c-ares");
    return channel;
}

static void ask_all(ares_channel channel, question *questions, uint32_t count, uint32_t window)
{
    uint32_t asked = 0;
    while (right + wrong < count) {
        for (; asked < count && asked - right - wrong < window; asked++) {
            ares_query(channel, questions[asked].name, ns_c_in, ns_t_naptr, on_reply,
                       &questions[asked]);
        }
        struct pollfd socket = {.fd = ARES_SOCKET_BAD, .events = POLLIN};
        ares_getsock(channel, &socket.fd, 1);
        bool readable = poll(&socket, 1, POLL_MS) > 0;
        ares_process_fd(channel, readable ? socket.fd : ARES_SOCKET_BAD, ARES_SOCKET_BAD);
    }
}

int main(int argc, char **argv)
{
    arguments_begin(argc, argv);
    ares_channel channel = open_channel(argument_number("port", 0));
    population which = argument_choice("population", population_names);
    uint32_t addresses = argument_number("count", 1);
    bool every_length = argument_number("every_length", 0);
    uint32_t window = argument_number("window", 2000);
    arguments_end();

    question *questions = allocate(addresses, MAX_NAMES_AN_ADDRESS * sizeof *questions);
    uint32_t count = write_questions(questions, which, addresses, every_length);
    shuffle(questions, count);

    uint64_t start_ns = clock_ns(CLOCK_PROCESS_CPUTIME_ID);
    uint64_t wall_start_ns = clock_ns(CLOCK_MONOTONIC);
    ask_all(channel, questions, count, window);
    printf("{\"right\":%u,\"wrong\":%u,\"cpu_seconds\":%f,\"seconds\":%f}\n", right, wrong,
           (double)(clock_ns(CLOCK_PROCESS_CPUTIME_ID) - start_ns) / NS_PER_SECOND,
           (double)(clock_ns(CLOCK_MONOTONIC) - wall_start_ns) / NS_PER_SECOND);
    ares_destroy(channel);
    free(questions);
    return 0;
}
