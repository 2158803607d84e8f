#include <string.h>
#include <unistd.h>

#include "device/network/ask.h"
#include "device/network/round_trip.h"
#include "device/wire/stun.h"

static size_t write_request(const void *id, uint32_t elapsed_ms, uint8_t *message)
{
    (void)elapsed_ms;
    stun_write_request(id, message);
    return STUN_REQUEST_SIZE;
}

static wire_verdict read_response(const void *id, struct cursor message, device_answer *answer)
{
    return stun_read_response(message, id, &answer->address);
}

static bool has_address(const device_interface *interface, const lis_address *address)
{
    for (size_t i = 0; i < interface->address_count; i++) {
        if (interface->addresses[i].family == address->family &&
            memcmp(interface->addresses[i].bytes, address->bytes, sizeof address->bytes) == 0) {
            return true;
        }
    }
    return false;
}

void device_ask_stun(const device_question *question, device_answer *answer)
{
    /* An interface with no default route is used only if the routing table picks it, which the
     * source address shows. Bound to it, a socket would take any server to be on the link. */
    const device_interface *interface = &question->interface;
    bool routes =
        question->server.family == LIS_IPV4 ? interface->routes_ipv4 : interface->routes_ipv6;
    lis_address local;
    int udp = device_connect(&question->server, routes ? interface : NULL, &local, answer);
    if (udp < 0) {
        return;
    }
    uint8_t id[STUN_ID_SIZE];
    if (!routes && !has_address(interface, &local)) {
        device_answer_set(answer, DEVICE_NO_ROUTE, "not reached through this interface");
    } else if (device_random(id, sizeof id, answer)) {
        device_round_trip round_trip = {udp, NULL,          question->timeout_ms,
                                        id,  write_request, read_response};
        device_round_trip_run(&round_trip, answer);
    }
    close(udp);
}
