#include "zone/records.h"

#include <ctype.h>
#include <string.h>

enum { ORDER = 100, PREFERENCE_STEP = 10, MAX_SERVICE_BYTES = 255 };

size_t zone_uri_bytes(lis_text uri)
{
    size_t bytes = uri.length;
    for (size_t i = 0; i < uri.length; i++) {
        bytes += uri.data[i] == '!';
    }
    return bytes;
}

bool zone_is_service(const char *service)
{
    for (const char *at = service; *at != '\0'; at++) {
        const bool opens_tag = at == service || at[-1] == ':';
        const unsigned char c = (unsigned char)*at;
        if (opens_tag ? !isalpha(c) : !isalnum(c) && strchr("+-.:", c) == NULL) {
            return false;
        }
    }
    const char *last_colon = strrchr(service, ':');
    return last_colon != NULL && last_colon[1] != '\0' && strlen(service) <= MAX_SERVICE_BYTES;
}

/* The record needs \! for the delimiter, and the zone file needs \\ for that backslash. No other
 * character of a URI is special between quotes. */
static void write_uri(byte_buffer *out, const char *uri)
{
    for (const char *mark; (mark = strchr(uri, '!')) != NULL; uri = mark + 1) {
        byte_buffer_append(out, uri, (size_t)(mark - uri));
        byte_buffer_append_string(out, "\\\\!");
    }
    byte_buffer_append_string(out, uri);
}

void zone_write_records(byte_buffer *out, const lis_prefix *name, const lis_uris *uris,
                        const char *service, uint32_t ttl)
{
    char owner[LIS_REVERSE_NAME_SIZE];
    lis_reverse_name(name, owner);
    for (size_t i = 0; i < uris->count; i++) {
        byte_buffer_printf(out, "%s %u IN NAPTR %d %zu \"u\" \"%s\" \"!.*!", owner, ttl, ORDER,
                           (i + 1) * PREFERENCE_STEP, service);
        write_uri(out, uris->uris[i].data);
        byte_buffer_append_string(out, "!\" .\n");
    }
}
