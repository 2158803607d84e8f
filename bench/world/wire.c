/* A long wire: it copies each IP packet from one tun device to another, `delay_ms` later. Both
 * devices are descriptors that it inherits. TCP is delayed just as UDP is. */
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/support.h"

enum { MAX_HELD = 1 << 14, MAX_PACKET = 1500, READS_PER_TURN = 256 };

typedef struct packet {
    uint64_t due_ns;
    size_t length;
    uint8_t bytes[MAX_PACKET];
} packet;

typedef struct wire {
    int from;
    int to;
    uint64_t delay_ns;
    uint64_t taken;
    uint64_t delivered;
    packet held[MAX_HELD];
} wire;

/* While the wire is full, packets wait in the device's own queue. Returns whether more wait. */
static bool take_packets(wire *self)
{
    uint64_t due_ns = clock_ns(CLOCK_MONOTONIC) + self->delay_ns;
    for (unsigned i = 0; i < READS_PER_TURN; i++) {
        if (self->taken - self->delivered == MAX_HELD) {
            return false;
        }
        packet *next = &self->held[self->taken % MAX_HELD];
        ssize_t length = read(self->from, next->bytes, sizeof next->bytes);
        if (length <= 0) {
            return false;
        }
        next->length = (size_t)length;
        next->due_ns = due_ns;
        self->taken++;
    }
    return true;
}

static void deliver_due_packets(wire *self)
{
    uint64_t now = clock_ns(CLOCK_MONOTONIC);
    for (; self->delivered != self->taken; self->delivered++) {
        const packet *next = &self->held[self->delivered % MAX_HELD];
        if (next->due_ns > now) {
            return;
        }
        require(write(self->to, next->bytes, next->length) > 0, "deliver a packet");
    }
}

int main(int argc, char **argv)
{
    static wire self;
    arguments_begin(argc, argv);
    self.from = (int)argument_number("from", 0);
    self.to = (int)argument_number("to", 0);
    self.delay_ns = (uint64_t)argument_number("delay_ms", 0) * NS_PER_MS;
    arguments_end();

    for (;;) {
        bool more = take_packets(&self);
        deliver_due_packets(&self);
        if (!more) {
            /* A busy wire wakes once a millisecond, which costs far less than once a packet. */
            bool idle = self.delivered == self.taken;
            struct pollfd device = {self.from, POLLIN, 0};
            require(poll(&device, idle ? 1 : 0, idle ? -1 : 1) >= 0, "poll");
        }
    }
}
