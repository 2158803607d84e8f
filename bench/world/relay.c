/* A bad network in front of a DNS server on loopback. It holds each query for `delay_ms`, drops
 * `loss_percent` of them at random, and never answers the world's silent names. Past `refuse_past`
 * queries a second it answers REFUSED, as a public resolver may. */
#include <arpa/nameser.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include "common/support.h"
#include "world/world.h"

/* A slot's number is the query's id upstream, so there is one for each id. */
enum { SLOT_COUNT = 1 << 16, QUERY_SIZE = 320, REPLY_SIZE = 4096, READS_PER_TURN = 64 };
enum { FLAG_REPLY = 0x80, FLAG_RECURSION_AVAILABLE = 0x80 }; /* in header bytes 2 and 3 */

typedef struct slot {
    uint64_t due_ns;
    struct sockaddr_in client;
    uint16_t client_id;
    uint16_t length;
    uint8_t query[QUERY_SIZE];
} slot;

typedef struct relay {
    int front;
    int back;
    uint64_t delay_ns;
    uint32_t loss_percent;
    uint32_t refuse_past;
    uint64_t paid_until_ns;
    uint64_t seed;
    uint16_t next_free;
    uint16_t next_due;
    slot slots[SLOT_COUNT];
} relay;

static bool asks_silent_name(const uint8_t *query, size_t length)
{
    char name[NS_MAXDNAME];
    if (ns_name_uncompress(query, query + length, query + NS_HFIXEDSZ, name, sizeof name) < 0) {
        return false;
    }
    world_address address = {.bits = 32};
    unsigned octets = 0;
    char *rest = name;
    for (; octets < 4 && *rest >= '0' && *rest <= '9'; octets++) {
        memmove(address.bytes + 1, address.bytes, 3);
        address.bytes[0] = (uint8_t)strtoul(rest, &rest, 10);
        rest += *rest == '.';
    }
    return strcasecmp(rest, "in-addr.arpa") == 0 && world_name_at(&address, 8 * octets).silent;
}

/* A token bucket that holds one second of queries. */
static bool is_within_rate(relay *self)
{
    if (self->refuse_past == 0) {
        return true;
    }
    uint64_t now = clock_ns(CLOCK_MONOTONIC);
    if (self->paid_until_ns >= now + NS_PER_SECOND) {
        return false;
    }
    uint64_t start = self->paid_until_ns > now ? self->paid_until_ns : now;
    self->paid_until_ns = start + NS_PER_SECOND / self->refuse_past;
    return true;
}

static void reply_to(const relay *self, const slot *held, const uint8_t *reply, size_t length)
{
    sendto(self->front, reply, length, 0, (const struct sockaddr *)&held->client,
           sizeof held->client);
}

static void take_queries(relay *self)
{
    for (unsigned i = 0; i < READS_PER_TURN; i++) {
        slot *held = &self->slots[self->next_free];
        socklen_t size = sizeof held->client;
        ssize_t length = recvfrom(self->front, held->query, sizeof held->query, 0,
                                  (struct sockaddr *)&held->client, &size);
        if (length < NS_HFIXEDSZ) {
            return;
        }
        if (!is_within_rate(self)) {
            held->query[2] |= FLAG_REPLY;
            held->query[3] = FLAG_RECURSION_AVAILABLE | ns_r_refused;
            reply_to(self, held, held->query, (size_t)length);
            continue;
        }
        if (asks_silent_name(held->query, (size_t)length) ||
            random_below(&self->seed, 100) < self->loss_percent) {
            continue;
        }
        held->length = (uint16_t)length;
        held->due_ns = clock_ns(CLOCK_MONOTONIC) + self->delay_ns;
        memcpy(&held->client_id, held->query, 2);
        memcpy(held->query, &self->next_free, 2);
        self->next_free++;
        require(self->next_free != self->next_due, "hold more queries");
    }
}

/* Returns the milliseconds until the next query is due, or -1 when none waits. */
static int forward_due_queries(relay *self)
{
    uint64_t now = clock_ns(CLOCK_MONOTONIC);
    for (; self->next_due != self->next_free; self->next_due++) {
        const slot *held = &self->slots[self->next_due];
        if (held->due_ns > now) {
            return (int)((held->due_ns - now) / NS_PER_MS) + 1;
        }
        send(self->back, held->query, held->length, 0);
    }
    return -1;
}

static void return_replies(relay *self)
{
    uint8_t reply[REPLY_SIZE];
    ssize_t length = 0;
    while ((length = recv(self->back, reply, sizeof reply, 0)) >= NS_HFIXEDSZ) {
        uint16_t number = 0;
        memcpy(&number, reply, 2);
        const slot *held = &self->slots[number];
        memcpy(reply, &held->client_id, 2);
        reply_to(self, held, reply, (size_t)length);
    }
}

int main(int argc, char **argv)
{
    static relay self;
    arguments_begin(argc, argv);
    self.front = udp_socket((uint16_t)argument_number("port", 0), true);
    self.back = udp_socket((uint16_t)argument_number("upstream", 0), false);
    self.delay_ns = (uint64_t)argument_number("delay_ms", 0) * NS_PER_MS;
    self.loss_percent = argument_number("loss_percent", 0);
    self.refuse_past = argument_number("refuse_past", 0);
    arguments_end();

    struct pollfd sockets[] = {{self.front, POLLIN, 0}, {self.back, POLLIN, 0}};
    while (poll(sockets, COUNT_OF(sockets), forward_due_queries(&self)) >= 0) {
        take_queries(&self);
        return_replies(&self);
    }
    die("cannot poll");
}
