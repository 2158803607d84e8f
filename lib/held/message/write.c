#include "held/message/write.h"

#include "held/message/xml.h"

#include <stdio.h>
#include <string.h>

#define XML_DECLARATION "<?xml version=\"1.0\" encoding=\"UTF-8\"?>"

void held_write_request(const lis_probe_options *options, uint32_t response_time_ms,
                        char xml[HELD_REQUEST_SIZE])
{
    const lis_address *identity = &options->identity;
    char port[sizeof "<udpport>65535</udpport>"] = "";
    if (identity->port != 0) {
        const char *element = options->tcp_port ? "tcpport" : "udpport";
        snprintf(port, sizeof port, "<%s>%u</%s>", element, identity->port, element);
    }
    char device[HELD_REQUEST_SIZE / 2] = "";
    if (identity->family != 0) {
        char address[LIS_ADDRESS_TEXT_SIZE];
        lis_address_format(identity, address);
        snprintf(device, sizeof device,
                 "<device xmlns=\"" HELD_ID_NAMESPACE "\"><ip v=\"%u\">%s</ip>%s</device>",
                 identity->family, address, port);
    }
    /* Asking for a reference spares the LIS the work of locating, and keeps the place from us. */
    snprintf(xml, HELD_REQUEST_SIZE,
             XML_DECLARATION "<locationRequest xmlns=\"" HELD_NAMESPACE "\" responseTime=\"%u\">"
                             "<locationType>locationURI</locationType>%s</locationRequest>",
             response_time_ms, device);
}

static const char *code_name(lis_held_code code)
{
    switch (code) {
    case LIS_HELD_XML_ERROR:
        return "xmlError";
    case LIS_HELD_UNSUPPORTED_MESSAGE:
        return "unsupportedMessage";
    case LIS_HELD_BAD_IDENTIFIER:
        return "badIdentifier";
    case LIS_HELD_NOT_LOCATABLE:
        return "notLocatable";
    default:
        return "generalLisError";
    }
}

static char *put_escaped(char *out, const char *text, size_t length)
{
    for (size_t i = 0; i < length; i++) {
        char c = text[i];
        if (c == '<' || c == '>' || c == '&') {
            out = stpcpy(out, c == '<' ? "&lt;" : c == '>' ? "&gt;" : "&amp;");
        } else {
            *out++ = (char)(c >= ' ' && c <= '~' ? c : '?');
        }
    }
    return out;
}

size_t lis_held_write_error(lis_held_code code, const char *message, char xml[LIS_HELD_ERROR_SIZE])
{
    char *end = stpcpy(xml, XML_DECLARATION "<error xmlns=\"" HELD_NAMESPACE "\" code=\"");
    end = stpcpy(stpcpy(end, code_name(code)), "\">");
    if (message != NULL) {
        end = stpcpy(end, "<message xml:lang=\"en\">");
        end = put_escaped(end, message, strnlen(message, sizeof(lis_error) - 1));
        end = stpcpy(end, "</message>");
    }
    if (code == LIS_HELD_BAD_IDENTIFIER) {
        end = stpcpy(end, "<requiredIdentifiers xmlns=\"" HELD_ID_NAMESPACE "\">ip"
                          "</requiredIdentifiers>");
    }
    return (size_t)(stpcpy(end, "</error>\n") - xml);
}
