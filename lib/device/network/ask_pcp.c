#include <unistd.h>

#include "device/network/ask.h"
#include "device/network/round_trip.h"
#include "device/wire/pcp.h"

/* Seconds. A gateway may raise it to its own least lifetime, often 120. */
enum { MAPPING_LIFETIME = 5 };

static size_t write_request(const void *mapping, uint32_t elapsed_ms, uint8_t *message)
{
    (void)elapsed_ms;
    pcp_write_map(mapping, message);
    return PCP_MAP_SIZE;
}

static wire_verdict read_response(const void *mapping, struct cursor message, device_answer *answer)
{
    return pcp_read_map(message, mapping, &answer->address);
}

/* `round_trip` has just asked for `mapping`, with this answer. */
static void delete_mapping(device_round_trip round_trip, pcp_mapping mapping, device_answer *answer)
{
    bool was_made = answer->outcome == DEVICE_ANSWERED;
    if (!was_made && answer->outcome != DEVICE_TIMEOUT && answer->outcome != DEVICE_MALFORMED) {
        return;
    }
    /* The mapping may exist although no reply said so. Send one deletion, and do not wait. */
    mapping.lifetime = 0;
    round_trip.request = &mapping;
    round_trip.timeout_ms = was_made ? round_trip.timeout_ms : 1;
    device_answer deletion = {0};
    device_round_trip_run(&round_trip, &deletion);
    if (was_made && deletion.outcome != DEVICE_ANSWERED) {
        device_answer_set(answer, DEVICE_ANSWERED,
                          "the gateway did not confirm deleting a PCP mapping, which will expire");
    }
}

void device_ask_pcp(const device_question *question, device_answer *answer)
{
    lis_address gateway = question->server;
    gateway.port = PCP_PORT;
    /* The mapping is for this socket's own port, so it opens the way to no service. */
    pcp_mapping mapping = {.lifetime = MAPPING_LIFETIME};
    int udp = device_connect(&gateway, &question->interface, &mapping.internal, answer);
    if (udp < 0) {
        return;
    }
    if (device_random(mapping.nonce, sizeof mapping.nonce, answer)) {
        device_round_trip round_trip = {udp,      NULL,          question->timeout_ms,
                                        &mapping, write_request, read_response};
        device_round_trip_run(&round_trip, answer);
        delete_mapping(round_trip, mapping, answer);
    }
    close(udp);
}
