/* One run of the procedure: what it has tried, what went wrong, and what it found. The steps share
 * it. A function that returns bool returns true once a LIS has verified, which ends the run. */
#ifndef DEVICE_SEARCH_H
#define DEVICE_SEARCH_H

#include "device/procedure/procedure.h"
#include "held/procedure/trail.h"

typedef struct interface_list {
    const device_interface *items;
    size_t count;
} interface_list;

typedef struct probe_memory {
    char *uri;
    const char *interface; /* as given to the world's probe */
    lis_probe_outcome outcome;
} probe_memory;

typedef struct device_search {
    const device_world *world;
    const lis_device_options *options;
    uint32_t timeout_ms;
    size_t ways_out; /* VPNs and interfaces with a default route, whether chosen or not */
    struct held_trail trail;

    char subject[DOMAIN_TEXT_SIZE + 1]; /* the domain name or address tried last */
    lis_result found;   /* its uris, which the search releases, are NULL till then */
    lis_reason failure; /* the first one; a failure rules out not_found */
    bool not_locatable; /* some LIS said so */
    bool warned_of_privilege;

    size_t probe_count;
    probe_memory probes[DEVICE_MAX_PROBES];

    bool stun_resolved;
    bool stun_asked;
    size_t stun_count;
    lis_address stun_servers[2 * DEVICE_MAX_STUN_SERVERS];
} device_search;

/* ---- search.c ---- */

void search_warn(device_search *search, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
/* Warns, and notes that a step which might have led to the LIS could not be done. */
void search_fail(device_search *search, lis_reason reason, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
void search_explain(device_search *search, const lis_step *step);
/* A step with one line of detail, or with none when `text` is empty. */
void search_note(device_search *search, lis_step step, const char *text, const char *verdict,
                 bool used);

void *search_ask(device_search *search, device_protocol protocol, const device_interface *interface,
                 const lis_address *server);
device_answer search_collect(device_search *search, void *handle);
void search_abandon(device_search *search, void *handle);
/* A step named after the interface, with the answer's outcome and time. */
lis_step search_step_of(device_protocol protocol, const device_interface *interface,
                        const device_answer *answer);
/* As search_fail, for an answer that is none. */
void search_fail_answer(device_search *search, device_protocol protocol,
                        const device_interface *interface, const device_answer *answer);

/* ---- candidate.c: `interface` is where the candidate came from, or NULL ---- */

bool search_try_uri(device_search *search, const char *uri);
bool search_try_domain(device_search *search, const char *domain,
                       const device_interface *interface);
bool search_try_address(device_search *search, const lis_address *address,
                        const device_interface *interface);

/* ---- by_dhcp.c ---- */

bool search_by_hook(device_search *search, lis_strings values, const char *option);
bool search_by_dhcp(device_search *search, interface_list interfaces);

/* ---- by_address.c ---- */

bool search_by_address(device_search *search, interface_list interfaces);

#endif
