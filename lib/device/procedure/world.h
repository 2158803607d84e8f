/* All that the procedure knows of the machine and the network. It has no socket or clock of its
 * own, so a test can script these. Everything here is plain data, passed by value. */
#ifndef DEVICE_WORLD_H
#define DEVICE_WORLD_H

#include "device/wire/dhcp.h"
#include "lisfind_held.h"

enum { DEVICE_NAME_SIZE = 16, DEVICE_MAX_ADDRESSES = 16, DEVICE_DETAIL_SIZE = 200 };

typedef struct device_interface {
    char name[DEVICE_NAME_SIZE];
    unsigned index;
    uint32_t metric;     /* of its best default route; IPv4's when it has one */
    lis_address gateway; /* of its IPv4 default route; family 0 for none */
    bool is_up;          /* with a carrier, and neither loopback nor a port of a bridge or bond */
    bool is_vpn;
    bool is_ethernet;
    bool has_ipv6_link_local;
    bool routes_ipv4; /* it has a default route */
    bool routes_ipv6;
    uint8_t hardware[DHCP_HARDWARE_SIZE];
    size_t addresses_left_out; /* past DEVICE_MAX_ADDRESSES */
    size_t address_count;
    lis_address addresses[DEVICE_MAX_ADDRESSES]; /* IPv4 first; none is link-local */
} device_interface;

typedef struct device_interfaces {
    device_interface *items;
    size_t count;
    int fault; /* an errno when they could not be listed; the count is then 0 */
} device_interfaces;

/* Its first address of that family, or NULL. */
static inline const lis_address *device_address_of(const device_interface *interface,
                                                   unsigned family)
{
    for (size_t i = 0; i < interface->address_count; i++) {
        if (interface->addresses[i].family == family) {
            return &interface->addresses[i];
        }
    }
    return NULL;
}

typedef enum device_protocol {
    DEVICE_DHCP4,
    DEVICE_DHCP6,
    DEVICE_PCP,
    DEVICE_NATPMP,
    DEVICE_UPNP,
    DEVICE_STUN
} device_protocol;

typedef struct device_question {
    device_protocol protocol;
    device_interface interface;
    lis_address server; /* the gateway, or the STUN server with its port */
    uint32_t timeout_ms;
} device_question;

typedef enum device_outcome {
    DEVICE_ANSWERED,
    DEVICE_NO_ROUTE,    /* the interface cannot carry the question */
    DEVICE_UNSUPPORTED, /* the peer's port is closed, or it declined */
    DEVICE_TIMEOUT,
    DEVICE_MALFORMED,
    DEVICE_NOT_PERMITTED,
    DEVICE_ERROR
} device_outcome;

typedef struct device_answer {
    device_outcome outcome;
    dhcp_domains domains;            /* from DHCP */
    lis_address address;             /* from the others */
    char detail[DEVICE_DETAIL_SIZE]; /* for a person; may be empty */
    uint32_t elapsed_ms;
} device_answer;

typedef struct device_host {
    lis_address addresses[2]; /* IPv4, then IPv6; family 0 for none */
} device_host;

typedef struct device_world {
    void *context;
    /* Starts a question, so that several wait at once. Each handle, NULL too, goes to `collect`
     * once, which waits for the answer unless `answer` is NULL. */
    void *(*ask)(void *context, const device_question *question);
    void (*collect)(void *context, void *handle, device_answer *answer);
    /* These three block; the last two call back once before they return. */
    device_host (*resolve)(void *context, const char *host, uint32_t timeout_ms);
    void (*look_up)(void *context, const char *text, const lis_lookup_options *options,
                    lis_result_fn on_result, void *result_context);
    /* `interface` is NULL to leave the way to the routing table. */
    void (*probe)(void *context, const char *uri, const char *interface, lis_probe_fn on_result,
                  void *result_context);
} device_world;

#endif
