#include "scripted_world.h"

#include <stdio.h>
#include <stdlib.h>

#include "messages.h"

static transcript notes;
static const char *const *lines;
static size_t open_questions;

static void note(char *list, const char *word)
{
    size_t used = strlen(list);
    snprintf(list + used, TRANSCRIPT_SIZE - used, "%s%s", used > 0 ? " " : "", word);
}

__attribute__((format(printf, 1, 2))) static const char *consult(const char *format, ...)
{
    char key[512];
    va_list arguments;
    va_start(arguments, format);
    size_t length = (size_t)vsnprintf(key, sizeof key, format, arguments);
    va_end(arguments);
    note(notes.asked, key);
    for (const char *const *line = lines; *line != NULL; line++) {
        if (strncmp(*line, key, length) == 0 && (*line)[length] == '=') {
            return *line + length + 1;
        }
    }
    return NULL;
}

static lis_address address_of(const char *text)
{
    lis_address address;
    assert_int_equal(lis_address_parse(text, strlen(text), &address), LIS_REASON_NONE);
    return address;
}

static void *ask(void *context, const device_question *question)
{
    (void)context;
    device_question *copy = test_malloc(sizeof *copy);
    *copy = *question;
    open_questions++;
    return copy;
}

static void fill_answer(const device_question *question, device_answer *answer)
{
    static const char *const protocols[] = {"dhcp4", "dhcp6", "pcp", "natpmp", "upnp", "stun"};
    static const char *const outcomes[] = {"",          "no_route",      "unsupported", "timeout",
                                           "malformed", "not_permitted", "error"};
    const char *reply = consult("%s:%s", protocols[question->protocol], question->interface.name);
    for (size_t i = DEVICE_NO_ROUTE; i <= DEVICE_ERROR; i++) {
        if (strcmp(reply != NULL ? reply : "timeout", outcomes[i]) == 0) {
            answer->outcome = (device_outcome)i;
            return;
        }
    }
    answer->outcome = DEVICE_ANSWERED;
    if (question->protocol > DEVICE_DHCP6) {
        answer->address = address_of(reply);
        return;
    }
    lis_text name = text_of(reply);
    lis_text access = text_take_field(&name, "/");
    answer->domains.access = domain_from_option((const uint8_t *)access.data, access.length);
    answer->domains.domain_name = domain_from_option((const uint8_t *)name.data, name.length);
}

static void collect(void *context, void *handle, device_answer *answer)
{
    (void)context;
    if (answer != NULL) {
        fill_answer(handle, answer);
    }
    test_free(handle);
    open_questions--;
}

static device_host resolve(void *context, const char *host, uint32_t timeout_ms)
{
    (void)context, (void)timeout_ms;
    const char *reply = consult("host:%s", host);
    return reply != NULL ? (device_host){{address_of(reply)}} : (device_host){0};
}

static lis_result found(const char *reply)
{
    lis_text rest = text_of(reply);
    unsigned length = 0;
    assert_true(text_to_number(text_take_field(&rest, " "), 128, &length));
    lis_result result = {.prefix_length = length != 0 ? (uint8_t)length : LIS_NO_PREFIX};
    result.flags = text_take_prefix(&rest, TEXT("degraded ")) ? LIS_FLAG_DEGRADED : 0;
    lis_text uris[64];
    size_t count = 0;
    while (rest.length > 0) {
        uris[count++] = text_take_field(&rest, " ");
    }
    result.uris = lis_uris_new(uris, count);
    return result;
}

static void look_up(void *context, const char *text, const lis_lookup_options *options,
                    lis_result_fn on_result, void *result_context)
{
    (void)context;
    const char *reply = options->shorter_than != 0
                            ? consult("dns:%s/%u", text, options->shorter_than)
                            : consult("dns:%s", text);
    lis_result result = {.status = LIS_NOT_FOUND, .reason = LIS_REASON_NO_RECORD};
    if (reply != NULL && strcmp(reply, "failed") == 0) {
        result = (lis_result){.status = LIS_FAILED, .reason = LIS_REASON_DNS_ERROR};
    } else if (reply != NULL) {
        result = found(reply);
    }
    lis_step step = {.name = text, .source = "dns", .reply = reply ? "records" : "nxdomain"};
    result.steps = &step;
    result.step_count = options->explain;
    on_result(result_context, &result);
    if (result.uris != NULL) {
        lis_uris_release(result.uris);
    }
}

static void probe(void *context, const char *uri, const char *interface, lis_probe_fn on_result,
                  void *result_context)
{
    (void)context;
    const char *reply =
        interface != NULL ? consult("held:%s%%%s", uri, interface) : consult("held:%s", uri);
    lis_probe_result result = {.outcome = LIS_PROBE_VERIFIED, .detail = "as scripted"};
    while (reply != NULL && strcmp(lis_probe_outcome_name(result.outcome), reply) != 0) {
        result.outcome++;
        assert_true(result.outcome < LIS_PROBE_OUTCOME_COUNT);
    }
    on_result(result_context, &result);
}

static void on_warning(void *context, const char *warning)
{
    (void)context;
    note(notes.warnings, warning);
}

static void on_result(void *context, const lis_result *result)
{
    (void)context;
    note(notes.result, lis_status_name(result->status));
    note(notes.result, result->text.length > 0 ? result->text.data : "-");
    for (size_t i = 0; result->uris != NULL && i < result->uris->count; i++) {
        note(notes.result, result->uris->uris[i].data);
    }
    for (unsigned bit = 0; bit < LIS_FLAG_COUNT; bit++) {
        if (result->flags >> bit & 1) {
            note(notes.result, lis_flag_name(1U << bit));
        }
    }
    if (result->reason != LIS_REASON_NONE) {
        note(notes.result, lis_reason_name(result->reason));
    }
    for (size_t i = 0; i < result->step_count; i++) {
        char step[64];
        snprintf(step, sizeof step, "%s:%s", result->steps[i].source, result->steps[i].reply);
        note(notes.steps, step);
    }
}

device_interface scripted_interface(const char *name, const char *address, const char *gateway)
{
    static unsigned last_index;
    device_interface interface = {.index = ++last_index, .is_up = true, .address_count = 1};
    snprintf(interface.name, sizeof interface.name, "%s", name);
    interface.addresses[0] = address_of(address);
    if (gateway != NULL) {
        interface.routes_ipv4 = true;
        interface.gateway = address_of(gateway);
    }
    return interface;
}

const transcript *scripted_run(device_interfaces interfaces, lis_device_options options,
                               const char *const *script)
{
    static const device_world world = {NULL, ask, collect, resolve, look_up, probe};
    memset(&notes, 0, sizeof notes);
    lines = script;
    options.on_warning = on_warning;
    options.on_result = on_result;
    bool ran = device_procedure_run(&world, interfaces, &options, &notes.error);
    lines = NULL;
    assert_int_equal(ran, notes.result[0] != '\0');
    assert_int_equal(open_questions, 0);
    return &notes;
}
