#include "base/text.h"

bool lis_host_port_split(const char *data, size_t length, lis_host_port *parts)
{
    lis_text text = {data, length};
    *parts = (lis_host_port){.host = text};
    lis_text after_host = text_from(text, length);
    const size_t colon = text_find(text, ":");
    parts->in_brackets = text_take_prefix(&text, TEXT("["));
    if (parts->in_brackets) {
        const size_t close = text_find(text, "]");
        if (close == text.length) {
            return false;
        }
        parts->host = text_before(text, close);
        after_host = text_from(text, close + 1);
    } else if (colon < length && memrchr(data, ':', length) == data + colon) {
        parts->host = text_before(text, colon);
        after_host = text_from(text, colon);
    }
    unsigned port = 0;
    parts->has_port = after_host.length > 0;
    if (parts->has_port && (!text_take_prefix(&after_host, TEXT(":")) ||
                            !text_to_number(after_host, UINT16_MAX, &port))) {
        return false;
    }
    parts->port = (uint16_t)port;
    return true;
}
