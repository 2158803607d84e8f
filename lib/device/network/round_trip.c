#include "device/network/round_trip.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/random.h>
#include <unistd.h>
#include <uv.h>

enum { FIRST_RETRY_MS = 250, REPLY_LIMIT = 9216 };

uint32_t device_elapsed_ms(uint64_t since_ns)
{
    return (uint32_t)((uv_hrtime() - since_ns) / 1000000);
}

void device_answer_set(device_answer *answer, device_outcome outcome, const char *detail)
{
    answer->outcome = outcome;
    snprintf(answer->detail, sizeof answer->detail, "%s", detail);
}

static device_outcome outcome_of_errno(int errno_value)
{
    switch (errno_value) {
    case ECONNREFUSED:
    case EHOSTUNREACH: /* also a firewall's "administratively prohibited" */
        return DEVICE_UNSUPPORTED;
    case ENETUNREACH:
    case EADDRNOTAVAIL:
    case ENOKEY: /* WireGuard has no peer for a broadcast */
        return DEVICE_NO_ROUTE;
    default:
        return DEVICE_ERROR;
    }
}

void device_answer_errno(device_answer *answer, int errno_value)
{
    char text[DEVICE_DETAIL_SIZE];
    device_answer_set(answer, outcome_of_errno(errno_value),
                      strerror_r(errno_value, text, sizeof text));
}

bool device_random(void *bytes, size_t size, device_answer *answer)
{
    if (getrandom(bytes, size, 0) < 0) {
        device_answer_errno(answer, errno);
        return false;
    }
    return true;
}

bool device_bind_to(int socket, const device_interface *interface, device_answer *answer)
{
    /* Before Linux 5.7 this needs a privilege; without it the routing table decides. */
    if (setsockopt(socket, SOL_SOCKET, SO_BINDTODEVICE, interface->name, sizeof interface->name) &&
        errno != EPERM) {
        device_answer_errno(answer, errno);
        return false;
    }
    return true;
}

int device_connect(const lis_address *peer, const device_interface *interface, lis_address *local,
                   device_answer *answer)
{
    union socket_address address =
        socket_address_of(peer, interface != NULL ? interface->index : 0);
    int udp = socket(address.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (udp < 0) {
        device_answer_errno(answer, errno);
        return -1;
    }
    socklen_t size = sizeof address;
    if (interface == NULL || device_bind_to(udp, interface, answer)) {
        if (connect(udp, &address.any, size) == 0 && getsockname(udp, &address.any, &size) == 0) {
            *local = address_of_socket(&address.any);
            return udp;
        }
        device_answer_errno(answer, errno);
    }
    close(udp);
    return -1;
}

/* These two return false when the round trip is over. */
static bool send_request(const device_round_trip *round_trip, uint32_t elapsed_ms,
                         device_answer *answer)
{
    uint8_t message[ROUND_TRIP_REQUEST_LIMIT];
    size_t length = round_trip->write(round_trip->request, elapsed_ms, message);
    const struct sockaddr *peer = round_trip->peer != NULL ? &round_trip->peer->any : NULL;
    if (sendto(round_trip->socket, message, length, MSG_DONTWAIT, peer,
               peer != NULL ? sizeof *round_trip->peer : 0) < 0 &&
        errno != EAGAIN && errno != ENOBUFS) {
        device_answer_errno(answer, errno);
        return false;
    }
    return true;
}

static bool receive_reply(const device_round_trip *round_trip, uint32_t wait_ms,
                          device_answer *answer)
{
    struct pollfd ready = {.fd = round_trip->socket, .events = POLLIN};
    poll(&ready, 1, (int)wait_ms);
    uint8_t message[REPLY_LIMIT];
    ssize_t length = recv(round_trip->socket, message, sizeof message, MSG_DONTWAIT);
    if (length < 0) {
        if (errno == EAGAIN) {
            return true;
        }
        device_answer_errno(answer, errno);
        return false;
    }
    struct cursor reader = {.at = message, .left = (size_t)length};
    switch (round_trip->read(round_trip->request, reader, answer)) {
    case WIRE_FOREIGN:
        return true;
    case WIRE_MALFORMED: /* a sound reply may yet come */
        device_answer_set(answer, DEVICE_MALFORMED, "the reply could not be read");
        return true;
    case WIRE_DECLINED:
        device_answer_set(answer, DEVICE_UNSUPPORTED, "the request was declined");
        return false;
    case WIRE_FAILED:
        device_answer_set(answer, DEVICE_ERROR, "the reply was an error");
        return false;
    default:
        device_answer_set(answer, DEVICE_ANSWERED, "");
        return false;
    }
}

void device_round_trip_run(const device_round_trip *round_trip, device_answer *answer)
{
    device_answer_set(answer, DEVICE_TIMEOUT, "no reply");
    uint64_t start = uv_hrtime();
    uint64_t send_at = 0;
    for (uint32_t now = 0; now < round_trip->timeout_ms; now = device_elapsed_ms(start)) {
        if (now >= send_at) {
            if (!send_request(round_trip, now, answer)) {
                return;
            }
            send_at = 2 * (uint64_t)now + FIRST_RETRY_MS;
        }
        uint32_t until =
            send_at < round_trip->timeout_ms ? (uint32_t)send_at : round_trip->timeout_ms;
        if (!receive_reply(round_trip, until - now, answer)) {
            return;
        }
    }
}
