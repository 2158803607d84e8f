/* Reverse DNS on the machine's own addresses, then on its gateway's, then on the one that STUN
 * reports (RFC 7216 section 4.1). */
#include <stdio.h>
#include <string.h>

#include "device/procedure/search.h"
#include "device/wire/endpoint.h"
#include "device/wire/stun.h"

/* A gateway protocol or a STUN server that can tell our address as seen from outside a NAT. */
typedef struct address_teller {
    device_protocol protocol;
    const lis_address *server;
    void *handle;
} address_teller;

static bool by_own_addresses(device_search *search, const device_interface *interface)
{
    for (size_t i = 0; i < interface->address_count; i++) {
        char text[LIS_ADDRESS_TEXT_SIZE];
        lis_address_format(&interface->addresses[i], text);
        lis_step step = {.name = interface->name, .source = "local", .reply = "answered"};
        search_note(search, step, text, "looked up", true);
        if (search_try_address(search, &interface->addresses[i], interface)) {
            return true;
        }
    }
    if (interface->addresses_left_out > 0) {
        search_fail(search, LIS_REASON_OVERLOADED, "%zu more addresses of %s were not tried",
                    interface->addresses_left_out, interface->name);
    }
    return false;
}

/* A gateway whose own link is down reports 0.0.0.0. */
static bool is_unicast(const lis_address *address)
{
    static const uint8_t zeros[15];
    if (address->family == LIS_IPV4) {
        return address->bytes[0] != 0 && address->bytes[0] != 127 && address->bytes[0] < 224;
    }
    return address->bytes[0] != 0xff && memcmp(address->bytes, zeros, sizeof zeros) != 0;
}

static device_answer collect_address(device_search *search, const address_teller *teller,
                                     const device_interface *interface)
{
    device_answer answer = search_collect(search, teller->handle);
    char address[LIS_ADDRESS_TEXT_SIZE] = "no address";
    if (answer.outcome == DEVICE_ANSWERED) {
        lis_address_format(&answer.address, address);
        if (answer.detail[0] != '\0') {
            search_warn(search, "%s", answer.detail);
        }
        if (!is_unicast(&answer.address)) {
            answer.outcome = DEVICE_ERROR;
            snprintf(answer.detail, sizeof answer.detail, "%s is no outer address", address);
        }
    }
    char server[LIS_ADDRESS_TEXT_SIZE];
    char text[2 * LIS_ADDRESS_TEXT_SIZE + 8];
    lis_address_format(teller->server, server);
    snprintf(text, sizeof text, "%s from %s", address, server);
    bool used = answer.outcome == DEVICE_ANSWERED;
    lis_step step = search_step_of(teller->protocol, interface, &answer);
    search_note(search, step, text,
                used ? "looked up" : (answer.detail[0] != '\0' ? answer.detail : step.reply), used);
    return answer;
}

/* Few gateways speak each protocol, so there only a broken answer is a failure. A STUN server was
 * named by the user, who expects it to answer. */
static bool is_failure(device_protocol protocol, device_outcome outcome)
{
    if (outcome == DEVICE_TIMEOUT || outcome == DEVICE_UNSUPPORTED) {
        return protocol == DEVICE_STUN;
    }
    return outcome != DEVICE_ANSWERED && outcome != DEVICE_NO_ROUTE;
}

/* Asks them all at once, and looks up the address from the first in the list that gives one. */
static bool by_first_teller(device_search *search, address_teller *tellers, size_t count,
                            const device_interface *interface)
{
    for (size_t i = 0; i < count; i++) {
        tellers[i].handle = search_ask(search, tellers[i].protocol, interface, tellers[i].server);
    }
    device_answer answer = {.outcome = DEVICE_NO_ROUTE};
    device_answer failure;
    const address_teller *failed = NULL;
    for (const address_teller *teller = tellers; teller < tellers + count; teller++) {
        if (answer.outcome == DEVICE_ANSWERED) {
            search_abandon(search, teller->handle);
            continue;
        }
        answer = collect_address(search, teller, interface);
        search->stun_asked |= teller->protocol == DEVICE_STUN && answer.outcome != DEVICE_NO_ROUTE;
        if (failed == NULL && is_failure(teller->protocol, answer.outcome)) {
            failed = teller;
            failure = answer;
        }
    }
    if (answer.outcome == DEVICE_ANSWERED) {
        return search_try_address(search, &answer.address, interface);
    }
    if (failed != NULL) {
        search_fail_answer(search, failed->protocol, interface, &failure);
    }
    return false;
}

static bool by_gateway(device_search *search, const device_interface *interface)
{
    /* PCP comes first, and so is never abandoned before it has deleted its mapping. */
    static const struct {
        device_protocol protocol;
        unsigned skip_bit;
    } protocols[] = {{DEVICE_PCP, LIS_DEVICE_PCP},
                     {DEVICE_NATPMP, LIS_DEVICE_NATPMP},
                     {DEVICE_UPNP, LIS_DEVICE_UPNP}};
    if (interface->gateway.family == 0 || device_address_of(interface, LIS_IPV4) == NULL) {
        return false;
    }
    address_teller tellers[sizeof protocols / sizeof *protocols];
    size_t count = 0;
    for (size_t i = 0; i < sizeof protocols / sizeof *protocols; i++) {
        if (!(search->options->skip & protocols[i].skip_bit)) {
            tellers[count++] = (address_teller){protocols[i].protocol, &interface->gateway, NULL};
        }
    }
    return by_first_teller(search, tellers, count, interface);
}

static void resolve_stun_server(device_search *search, const char *text)
{
    device_endpoint endpoint;
    device_endpoint_parse(text, strlen(text), &endpoint);
    device_host host = {{endpoint.address}};
    if (endpoint.address.family == 0) {
        host = search->world->resolve(search->world->context, endpoint.host, search->timeout_ms);
    }
    size_t before = search->stun_count;
    for (size_t i = 0; i < sizeof host.addresses / sizeof *host.addresses; i++) {
        if (host.addresses[i].family != 0) {
            host.addresses[i].port = endpoint.port != 0 ? endpoint.port : STUN_PORT;
            search->stun_servers[search->stun_count++] = host.addresses[i];
        }
    }
    if (search->stun_count == before) {
        lis_step step = {.name = endpoint.host, .source = "stun", .reply = "error"};
        search_note(search, step, "no address was found for this server", "not asked", false);
        search_warn(search, "no address was found for the STUN server %s", endpoint.host);
    }
}

static bool by_stun(device_search *search, const device_interface *interface)
{
    for (size_t i = 0; !search->stun_resolved && i < search->options->stun_servers.count; i++) {
        resolve_stun_server(search, search->options->stun_servers.items[i]);
    }
    search->stun_resolved = true;
    static const uint8_t families[] = {LIS_IPV4, LIS_IPV6};
    for (size_t f = 0; f < sizeof families; f++) {
        address_teller tellers[DEVICE_MAX_STUN_SERVERS];
        size_t count = 0;
        for (size_t i = 0; i < search->stun_count; i++) {
            if (search->stun_servers[i].family == families[f] &&
                device_address_of(interface, families[f]) != NULL) {
                tellers[count++] = (address_teller){DEVICE_STUN, &search->stun_servers[i], NULL};
            }
        }
        if (by_first_teller(search, tellers, count, interface)) {
            return true;
        }
    }
    return false;
}

bool search_by_address(device_search *search, interface_list interfaces)
{
    bool (*const stages[])(device_search *, const device_interface *) = {by_own_addresses,
                                                                         by_gateway, by_stun};
    size_t first = search->options->skip & LIS_DEVICE_LOCAL ? 1 : 0;
    for (size_t stage = first; stage < sizeof stages / sizeof *stages; stage++) {
        for (size_t i = 0; i < interfaces.count; i++) {
            if (stages[stage](search, &interfaces.items[i])) {
                return true;
            }
        }
    }
    return false;
}
