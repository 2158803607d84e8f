/* Domain names from DHCP (RFC 5986 section 3). */
#include <stdio.h>

#include "device/procedure/search.h"

typedef struct dhcp_questions {
    bool asked[2]; /* by device_protocol; false again once collected */
    void *handles[2];
} dhcp_questions;

static bool try_option(device_search *search, lis_step step, const char *option,
                       const option_domain *domain, const device_interface *interface)
{
    bool present = domain->state == DOMAIN_PRESENT;
    const char *verdict = present                          ? "looked up"
                          : domain->state == DOMAIN_ABSENT ? "not sent"
                                                           : "not a domain name";
    char text[DOMAIN_TEXT_SIZE + 32];
    snprintf(text, sizeof text, "%s%s%s", option, present ? ": " : "", domain->name);
    search_note(search, step, text, verdict, present);
    if (domain->state == DOMAIN_MALFORMED) {
        search_fail(search, LIS_REASON_NOT_A_DOMAIN, "DHCP %s from %s is not a domain name", option,
                    step.name);
    }
    return present && search_try_domain(search, domain->name, interface);
}

bool search_by_hook(device_search *search, lis_strings values, const char *option)
{
    for (size_t i = 0; i < values.count; i++) {
        option_domain domain = domain_from_hook(values.items[i]);
        lis_step step = {.name = "hook", .source = "setting", .reply = "given"};
        if (try_option(search, step, option, &domain, NULL)) {
            return true;
        }
    }
    return false;
}

/* Many networks have no DHCP server, above all for IPv6, so silence is no failure. */
static void note_no_answer(device_search *search, device_protocol protocol,
                           const device_interface *interface, const device_answer *answer)
{
    search_note(search, search_step_of(protocol, interface, answer), answer->detail, "no option",
                false);
    if (answer->outcome == DEVICE_MALFORMED || answer->outcome == DEVICE_ERROR) {
        search_fail_answer(search, protocol, interface, answer);
    } else if (answer->outcome == DEVICE_NOT_PERMITTED && !search->warned_of_privilege) {
        search->warned_of_privilege = true;
        search_fail(search, LIS_REASON_NOT_PERMITTED,
                    "asking DHCP needs root or CAP_NET_RAW; going on without it");
    }
}

static bool try_interface(device_search *search, const device_interface *interface,
                          dhcp_questions *questions)
{
    device_answer answers[2] = {{.outcome = DEVICE_NO_ROUTE}, {.outcome = DEVICE_NO_ROUTE}};
    for (device_protocol protocol = DEVICE_DHCP4; protocol <= DEVICE_DHCP6; protocol++) {
        device_answer *answer = &answers[protocol];
        if (questions->asked[protocol]) {
            questions->asked[protocol] = false;
            *answer = search_collect(search, questions->handles[protocol]);
        }
        if (answer->outcome != DEVICE_ANSWERED) {
            note_no_answer(search, protocol, interface, answer);
        } else if (try_option(search, search_step_of(protocol, interface, answer),
                              protocol == DEVICE_DHCP4 ? "option 213" : "option 57",
                              &answer->domains.access, interface)) {
            return true;
        }
    }
    /* Only now that the access network domain name has not worked (RFC 5986 section 3.4). */
    const device_answer *answer = &answers[DEVICE_DHCP4];
    return answer->outcome == DEVICE_ANSWERED &&
           try_option(search, search_step_of(DEVICE_DHCP4, interface, answer), "option 15",
                      &answer->domains.domain_name, interface);
}

/* All are asked at once, so that silent links cost one timeout between them. */
bool search_by_dhcp(device_search *search, interface_list interfaces)
{
    dhcp_questions questions[DEVICE_MAX_INTERFACES] = {0};
    for (size_t i = 0; i < interfaces.count; i++) {
        const device_interface *interface = &interfaces.items[i];
        questions[i].asked[DEVICE_DHCP4] = device_address_of(interface, LIS_IPV4) != NULL;
        questions[i].asked[DEVICE_DHCP6] = interface->has_ipv6_link_local;
        for (device_protocol protocol = DEVICE_DHCP4; protocol <= DEVICE_DHCP6; protocol++) {
            if (questions[i].asked[protocol]) {
                questions[i].handles[protocol] = search_ask(search, protocol, interface, NULL);
            }
        }
    }
    bool found = false;
    for (size_t i = 0; i < interfaces.count; i++) {
        found = found || try_interface(search, &interfaces.items[i], &questions[i]);
        for (device_protocol protocol = DEVICE_DHCP4; protocol <= DEVICE_DHCP6; protocol++) {
            if (questions[i].asked[protocol]) {
                search_abandon(search, questions[i].handles[protocol]);
            }
        }
    }
    return found;
}
