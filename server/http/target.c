#include "http/target.h"

#include "http/text.h"

#include <ctype.h>
#include <stdio.h>

/* By the bit number of PARAMETER_*. */
static const char *const parameter_names[] = {"address",     "format",  "column", "prefix",
                                              "deadline_ms", "explain", "verify", "same_host",
                                              "peer",        "relay",   "keep",   "summary"};
enum { PARAMETER_COUNT = sizeof parameter_names / sizeof *parameter_names };

lis_text http_target_split(lis_text target, lis_text *query)
{
    *query = target;
    lis_text path = http_text_cut(query, '?');
    const char *scheme_end =
        path.length > 0 && path.data[0] != '/' ? memmem(path.data, path.length, "://", 3) : NULL;
    if (scheme_end == NULL) {
        return path;
    }
    const char *host = scheme_end + 3;
    const char *end = path.data + path.length;
    const char *slash = memchr(host, '/', (size_t)(end - host));
    return slash != NULL ? (lis_text){slash, (size_t)(end - slash)} : http_text("/");
}

static int hex_value(char digit)
{
    return digit <= '9' ? digit - '0' : (digit | 0x20) - 'a' + 10;
}

lis_text http_percent_decode(lis_text text, bool plus_is_space, char *room)
{
    size_t length = 0;
    for (size_t i = 0; i < text.length; i++) {
        char byte = text.data[i];
        if (byte == '%' && i + 2 < text.length && isxdigit((unsigned char)text.data[i + 1]) &&
            isxdigit((unsigned char)text.data[i + 2])) {
            byte = (char)(hex_value(text.data[i + 1]) * 16 + hex_value(text.data[i + 2]));
            i += 2;
        } else if (byte == '+' && plus_is_space) {
            byte = ' ';
        }
        room[length++] = byte;
    }
    return (lis_text){room, length};
}

/* 0 unless the text is a number up to `most`, which is under a tenth of the type's range. */
static uint64_t number_in(lis_text text, uint64_t most)
{
    uint64_t number = 0;
    for (size_t i = 0; i < text.length; i++) {
        number = number * 10 + (uint64_t)(text.data[i] - '0');
        if (!isdigit((unsigned char)text.data[i]) || number > most) {
            return 0;
        }
    }
    return number;
}

static bool parse_deadline(lis_text value, uint32_t *deadline_ms, lis_error *error)
{
    uint32_t number = (uint32_t)number_in(value, HTTP_MAX_DEADLINE_MS);
    if (number == 0) {
        return fault(error, "deadline_ms must be a whole number from 1 to %d, not '%s'",
                     HTTP_MAX_DEADLINE_MS, excerpt_of(value).text);
    }
    *deadline_ms = number;
    return true;
}

static bool parse_switch(lis_text name, lis_text value, bool *on, lis_error *error)
{
    *on = http_text_is_any_case(value, "true") || http_text_is(value, "1");
    return *on || http_text_is_any_case(value, "false") || http_text_is(value, "0") ||
           fault(error, "%.*s must be true or false, not '%s'", (int)name.length, name.data,
                 excerpt_of(value).text);
}

static bool store(unsigned parameter, lis_text name, lis_text value, http_parameters *parameters,
                  lis_error *error)
{
    switch (parameter) {
    case PARAMETER_ADDRESS:
        parameters->address = value;
        return true;
    case PARAMETER_FORMAT:
        parameters->format = value;
        return true;
    case PARAMETER_COLUMN:
        parameters->column = value;
        return true;
    case PARAMETER_PREFIX:
        parameters->prefix = value;
        return true;
    case PARAMETER_DEADLINE:
        return parse_deadline(value, &parameters->deadline_ms, error);
    case PARAMETER_EXPLAIN:
        return parse_switch(name, value, &parameters->explain, error);
    case PARAMETER_VERIFY:
        return parse_switch(name, value, &parameters->verify, error);
    case PARAMETER_PEER:
        return lis_flow_parse(value.data, value.length, &parameters->flow, error);
    case PARAMETER_RELAY:
        return parse_switch(name, value, &parameters->relay, error);
    case PARAMETER_KEEP:
        return parse_switch(name, value, &parameters->keep, error);
    case PARAMETER_SUMMARY:
        return parse_switch(name, value, &parameters->summary, error);
    default:
        return parse_switch(name, value, &parameters->same_host, error);
    }
}

static unsigned parameter_named(lis_text name)
{
    for (unsigned i = 0; i < PARAMETER_COUNT; i++) {
        if (http_text_is(name, parameter_names[i])) {
            return 1U << i;
        }
    }
    return 0;
}

static bool refuse_unknown(lis_text name, unsigned allowed, lis_error *error)
{
    char names[128] = "";
    size_t length = 0;
    for (unsigned i = 0; i < PARAMETER_COUNT; i++) {
        if ((allowed & 1U << i) != 0) {
            length += (size_t)snprintf(names + length, sizeof names - length, "%s%s",
                                       length > 0 ? ", " : "", parameter_names[i]);
        }
    }
    return fault(error, "unknown parameter '%s'; this route takes %s", excerpt_of(name).text,
                 names);
}

bool http_parameters_parse(lis_text text, unsigned allowed, char *room, http_parameters *parameters,
                           lis_error *error)
{
    bool sound = true;
    unsigned seen = 0;
    while (text.length > 0) {
        lis_text value = http_text_cut(&text, '&');
        if (value.length == 0) {
            continue;
        }
        lis_text name = http_text_cut(&value, '=');
        value = http_percent_decode(value, true, room);
        room += value.length;
        unsigned parameter = parameter_named(name) & allowed;
        lis_error *first = sound ? error : NULL;
        if (parameter == 0) {
            sound = refuse_unknown(name, allowed, first);
        } else if ((seen & parameter) != 0) {
            sound = fault(first, "%.*s is given twice", (int)name.length, name.data);
        } else {
            sound &= store(parameter, name, value, parameters, first);
        }
        seen |= parameter;
    }
    if (sound && (seen & PARAMETER_PEER) != 0 && (!parameters->verify || parameters->relay)) {
        return fault(error, "peer needs verify=true, and does not go with relay=true");
    }
    return sound;
}
