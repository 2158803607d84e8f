/* One datagram request, sent again until its reply comes or its time is up. It blocks. The caller
 * closes the sockets that it opens. */
#ifndef DEVICE_ROUND_TRIP_H
#define DEVICE_ROUND_TRIP_H

#include "address/socket.h"
#include "device/procedure/world.h"

enum { ROUND_TRIP_REQUEST_LIMIT = 512 };

typedef struct device_round_trip {
    int socket;
    const union socket_address *peer; /* NULL when the socket is connected */
    uint32_t timeout_ms;
    const void *request; /* what the two functions work from */
    size_t (*write)(const void *request, uint32_t elapsed_ms, uint8_t *message);
    wire_verdict (*read)(const void *request, struct cursor message, device_answer *answer);
} device_round_trip;

/* Sets the answer's outcome and, on an error, its detail. */
void device_round_trip_run(const device_round_trip *round_trip, device_answer *answer);

uint32_t device_elapsed_ms(uint64_t since_ns);
void device_answer_set(device_answer *answer, device_outcome outcome, const char *detail);
void device_answer_errno(device_answer *answer, int errno_value);

/* On failure, each of these sets the answer and returns false or -1. */
bool device_random(void *bytes, size_t size, device_answer *answer);
bool device_bind_to(int socket, const device_interface *interface, device_answer *answer);
/* A UDP socket connected to `peer`, through `interface` unless that is NULL. */
int device_connect(const lis_address *peer, const device_interface *interface, lis_address *local,
                   device_answer *answer);

#endif
