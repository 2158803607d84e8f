#include "device/procedure/procedure.h"

#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "device/procedure/search.h"
#include "device/wire/endpoint.h"

static bool reject(lis_error *error, const char *what, const char *value, const char *fault)
{
    error_set(error, "%s \"%.120s\": %s", what, value, fault);
    return false;
}

static bool check_options(const lis_device_options *options, lis_error *error)
{
    for (size_t i = 0; i < options->static_uris.count; i++) {
        const char *uri = options->static_uris.items[i];
        const char *fault = lis_uri_fault(uri, strlen(uri));
        if (fault != NULL) {
            return reject(error, "static URI", uri, fault);
        }
    }
    for (size_t i = 0; i < options->static_domains.count; i++) {
        const char *name = options->static_domains.items[i];
        if (domain_from_text(name, strlen(name)).state != DOMAIN_PRESENT) {
            return reject(error, "static domain", name, "not a domain name");
        }
    }
    for (size_t i = 0; i < options->stun_servers.count; i++) {
        const char *server = options->stun_servers.items[i];
        device_endpoint endpoint;
        if (i == DEVICE_MAX_STUN_SERVERS) {
            return reject(error, "STUN server", server, "too many servers");
        }
        if (!device_endpoint_parse(server, strlen(server), &endpoint)) {
            return reject(error, "STUN server", server, "not HOST[:PORT]");
        }
    }
    return true;
}

static bool check_interface_names(lis_strings names, device_interfaces all, lis_error *error)
{
    for (size_t i = 0; all.fault == 0 && i < names.count; i++) {
        bool exists = false;
        for (size_t j = 0; j < all.count; j++) {
            exists = exists || strcmp(all.items[j].name, names.items[i]) == 0;
        }
        if (!exists) {
            return reject(error, "interface", names.items[i], "no such interface");
        }
    }
    return true;
}

static bool is_listed(lis_strings names, const char *name)
{
    for (size_t i = 0; i < names.count; i++) {
        if (strcmp(names.items[i], name) == 0) {
            return true;
        }
    }
    return false;
}

/* VPNs last; otherwise as the routing table prefers them, then those without a default route. */
static uint64_t rank_of(const device_interface *interface)
{
    uint64_t routes = interface->routes_ipv4 ? 0 : (interface->routes_ipv6 ? 1 : 2);
    return (uint64_t)interface->is_vpn << 34 | routes << 32 | interface->metric;
}

static int compare_interfaces(const void *left, const void *right)
{
    const device_interface *a = left;
    const device_interface *b = right;
    if (rank_of(a) != rank_of(b)) {
        return rank_of(a) < rank_of(b) ? -1 : 1;
    }
    return (a->index > b->index) - (a->index < b->index);
}

/* Moves the interfaces to try to the front, in order. Returns how many. */
static size_t choose_interfaces(device_search *search, device_interface *interfaces, size_t count)
{
    const lis_device_options *options = search->options;
    size_t chosen = 0;
    for (size_t i = 0; i < count; i++) {
        device_interface interface = interfaces[i];
        if (!interface.is_up || (interface.address_count == 0 && !interface.has_ipv6_link_local)) {
            continue;
        }
        interface.is_vpn = interface.is_vpn || is_listed(options->vpn_interfaces, interface.name);
        search->ways_out += interface.is_vpn || interface.routes_ipv4 || interface.routes_ipv6;
        if (options->interfaces.count == 0 || is_listed(options->interfaces, interface.name)) {
            interfaces[chosen++] = interface;
        }
    }
    if (chosen > 1) {
        qsort(interfaces, chosen, sizeof *interfaces, compare_interfaces);
    }
    return chosen;
}

static bool by_static_settings(device_search *search)
{
    const lis_device_options *options = search->options;
    lis_step step = {.name = "static", .source = "setting", .reply = "given"};
    for (size_t i = 0; i < options->static_uris.count; i++) {
        search_note(search, step, options->static_uris.items[i], "asked", true);
        if (search_try_uri(search, options->static_uris.items[i])) {
            return true;
        }
    }
    for (size_t i = 0; i < options->static_domains.count; i++) {
        search_note(search, step, options->static_domains.items[i], "looked up", true);
        if (search_try_domain(search, options->static_domains.items[i], NULL)) {
            return true;
        }
    }
    return false;
}

/* DHCP is tried on every interface before reverse DNS is on any (RFC 7216 section 4.4), and each
 * method reaches a VPN only after it has failed on all the others (RFC 5986 section 2.2). */
static bool run_steps(device_search *search, interface_list all)
{
    const lis_device_options *options = search->options;
    interface_list direct = {all.items, 0};
    while (direct.count < all.count && !all.items[direct.count].is_vpn) {
        direct.count++;
    }
    interface_list vpns = {all.items + direct.count, all.count - direct.count};
    bool dhcp = !(options->skip & LIS_DEVICE_DHCP);
    return by_static_settings(search) ||
           search_by_hook(search, options->dhcp_access_domains, "option 213 or 57") ||
           (dhcp && search_by_dhcp(search, direct)) ||
           search_by_hook(search, options->dhcp_domain_names, "option 15") ||
           (dhcp && search_by_dhcp(search, vpns)) || search_by_address(search, direct) ||
           search_by_address(search, vpns);
}

/* A step that could not run might have found a LIS, so the result must not be not_found. */
static void note_what_was_missed(device_search *search, size_t interface_count, int list_fault)
{
    if (list_fault != 0) {
        search_fail(search, LIS_REASON_NETWORK_ERROR, "the interfaces could not be listed: %s",
                    strerror(list_fault));
    } else if (interface_count == 0) {
        search_fail(search, LIS_REASON_NETWORK_ERROR, "no interface is up with an address");
    } else if (interface_count > DEVICE_MAX_INTERFACES) {
        search_fail(search, LIS_REASON_OVERLOADED, "%zu more interfaces were not tried",
                    interface_count - DEVICE_MAX_INTERFACES);
    } else if (search->options->stun_servers.count > 0 && !search->stun_asked) {
        search_fail(search,
                    search->stun_count > 0 ? LIS_REASON_NETWORK_ERROR : LIS_REASON_DNS_ERROR,
                    "no STUN server could be reached");
    }
}

static void deliver(device_search *search)
{
    lis_result result = {.prefix_length = LIS_NO_PREFIX};
    if (search->found.uris != NULL) {
        result = search->found;
        result.status = LIS_FOUND;
        result.flags |= LIS_FLAG_VERIFIED;
        result.flags |= search->failure != LIS_REASON_NONE ? LIS_FLAG_DEGRADED : 0;
    } else if (search->failure != LIS_REASON_NONE) {
        result.status = LIS_FAILED;
        result.reason = (uint8_t)search->failure;
    } else {
        result.status = LIS_NOT_FOUND;
        result.reason = search->not_locatable ? LIS_REASON_NOT_LOCATABLE : LIS_REASON_NO_RECORD;
    }
    if (search->trail.cut) {
        search_warn(search, "the last steps are missing from the explanation");
    }
    result.text = (lis_text){search->subject, strlen(search->subject)};
    result.steps = search->trail.steps;
    result.step_count = search->trail.count;
    search->options->on_result(search->options->context, &result);
}

bool device_procedure_run(const device_world *world, device_interfaces interfaces,
                          const lis_device_options *options, lis_error *error)
{
    if (!check_options(options, error) ||
        !check_interface_names(options->interfaces, interfaces, error)) {
        return false;
    }
    device_search search = {.world = world, .options = options};
    search.timeout_ms =
        options->step_timeout_ms != 0 ? options->step_timeout_ms : DEVICE_DEFAULT_TIMEOUT_MS;
    size_t chosen = choose_interfaces(&search, interfaces.items, interfaces.count);
    size_t tried = chosen < DEVICE_MAX_INTERFACES ? chosen : DEVICE_MAX_INTERFACES;
    if (!run_steps(&search, (interface_list){interfaces.items, tried})) {
        note_what_was_missed(&search, chosen, interfaces.fault);
    }
    deliver(&search);

    if (search.found.uris != NULL) {
        lis_uris_release(search.found.uris);
    }
    for (size_t i = 0; i < search.probe_count; i++) {
        free(search.probes[i].uri);
    }
    held_trail_free(&search.trail);
    return true;
}
