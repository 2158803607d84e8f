/* liblisfind_device: finds the LIS of the machine that it runs on, by the whole procedure of
 * RFC 5986 and RFC 7216: static settings, DHCP, then reverse DNS on the machine's addresses. It is
 * apart from the core, which needs none of its libraries. Linux only.
 *
 * It changes no lease and leaves no port mapping. The program must ignore SIGPIPE. What a callback
 * receives is valid only during that callback. */
#ifndef LISFIND_DEVICE_H
#define LISFIND_DEVICE_H

#include "lisfind.h"
#include "lisfind_held.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Steps that can be left out. */
enum {
    LIS_DEVICE_DHCP = 1 << 0,  /* asking DHCP servers; values from a hook are still used */
    LIS_DEVICE_LOCAL = 1 << 1, /* reverse DNS on the interfaces' own addresses */
    LIS_DEVICE_PCP = 1 << 2,
    LIS_DEVICE_NATPMP = 1 << 3,
    LIS_DEVICE_UPNP = 1 << 4
};

/* All zero runs every step but STUN, on every interface. */
typedef struct lis_device_options {
    lis_strings static_uris;
    lis_strings static_domains;
    /* Values that a DHCP client's hook was given, as text, hex or octal escapes. An empty one
     * stands for an option that the server did not send. */
    lis_strings dhcp_access_domains; /* DHCPv4 option 213, DHCPv6 option 57 */
    lis_strings dhcp_domain_names;   /* DHCPv4 option 15 */
    lis_strings stun_servers;        /* HOST[:PORT] */
    lis_strings interfaces;          /* use only these; none: all that are up */
    lis_strings vpn_interfaces;      /* try these last, beside the tunnels that are recognised */
    unsigned skip;                   /* LIS_DEVICE_* */
    uint32_t step_timeout_ms;        /* 0: 1000 */
    bool same_host;                  /* as in lis_lookup_options, for each domain name */
    bool explain;                    /* fill the result's steps */
    /* Something that the user should know, whatever the result. May be NULL. */
    void (*on_warning)(void *context, const char *message);
    lis_result_fn on_result;
    void *context;
    uint64_t reserved[4];
} lis_device_options;

/* Blocks until the first LIS verifies or every step is done, then calls `on_result` once, on this
 * thread. The result's text is the domain name or address that led to the LIS. It is not_found only
 * if no step failed. Returns false, having sent nothing, for unusable options or when out of
 * memory.
 *
 * A device's LIS is on its own network, so make `core` with inside_private_network and `held` with
 * allow_private. Questions to the network run on threads of their own; those no longer needed may
 * outlive the call, and touch nothing of the caller's. */
LIS_API bool lis_device_find(lis_core *core, lis_held *held, const lis_device_options *options,
                             lis_error *error);

#ifdef __cplusplus
}
#endif

#endif
