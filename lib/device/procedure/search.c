#include "device/procedure/search.h"

#include <stdarg.h>
#include <stdio.h>

enum { WARNING_SIZE = 640 };

static const char *const protocol_names[] = {
    [DEVICE_DHCP4] = "dhcp4",   [DEVICE_DHCP6] = "dhcp6", [DEVICE_PCP] = "pcp",
    [DEVICE_NATPMP] = "natpmp", [DEVICE_UPNP] = "upnp",   [DEVICE_STUN] = "stun",
};

static const char *const outcome_names[] = {
    [DEVICE_ANSWERED] = "answered",
    [DEVICE_NO_ROUTE] = "no_route",
    [DEVICE_UNSUPPORTED] = "unsupported",
    [DEVICE_TIMEOUT] = "timeout",
    [DEVICE_MALFORMED] = "malformed",
    [DEVICE_NOT_PERMITTED] = "not_permitted",
    [DEVICE_ERROR] = "error",
};

__attribute__((format(printf, 2, 0))) static void warn(device_search *search, const char *format,
                                                       va_list arguments)
{
    if (search->options->on_warning != NULL) {
        char message[WARNING_SIZE];
        vsnprintf(message, sizeof message, format, arguments);
        search->options->on_warning(search->options->context, message);
    }
}

void search_warn(device_search *search, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    warn(search, format, arguments);
    va_end(arguments);
}

void search_fail(device_search *search, lis_reason reason, const char *format, ...)
{
    if (search->failure == LIS_REASON_NONE) {
        search->failure = reason;
    }
    va_list arguments;
    va_start(arguments, format);
    warn(search, format, arguments);
    va_end(arguments);
}

void search_explain(device_search *search, const lis_step *step)
{
    if (search->options->explain) {
        held_trail_add(&search->trail, step, 1);
    }
}

void search_note(device_search *search, lis_step step, const char *text, const char *verdict,
                 bool used)
{
    lis_step_record record = {.text = text, .verdict = verdict, .used = used};
    step.records = &record;
    step.record_count = text[0] != '\0';
    search_explain(search, &step);
}

void *search_ask(device_search *search, device_protocol protocol, const device_interface *interface,
                 const lis_address *server)
{
    device_question question = {
        .protocol = protocol, .interface = *interface, .timeout_ms = search->timeout_ms};
    if (server != NULL) {
        question.server = *server;
    }
    return search->world->ask(search->world->context, &question);
}

device_answer search_collect(device_search *search, void *handle)
{
    device_answer answer = {0};
    search->world->collect(search->world->context, handle, &answer);
    return answer;
}

void search_abandon(device_search *search, void *handle)
{
    search->world->collect(search->world->context, handle, NULL);
}

lis_step search_step_of(device_protocol protocol, const device_interface *interface,
                        const device_answer *answer)
{
    return (lis_step){.name = interface->name,
                      .source = protocol_names[protocol],
                      .reply = outcome_names[answer->outcome],
                      .elapsed_ms = answer->elapsed_ms};
}

void search_fail_answer(device_search *search, device_protocol protocol,
                        const device_interface *interface, const device_answer *answer)
{
    lis_reason reason = answer->outcome == DEVICE_TIMEOUT         ? LIS_REASON_TIMEOUT
                        : answer->outcome == DEVICE_NOT_PERMITTED ? LIS_REASON_NOT_PERMITTED
                                                                  : LIS_REASON_NETWORK_ERROR;
    search_fail(search, reason, "%s on %s failed: %s", protocol_names[protocol], interface->name,
                answer->detail[0] != '\0' ? answer->detail : outcome_names[answer->outcome]);
}
