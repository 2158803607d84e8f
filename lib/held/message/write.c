#include "held/message/write.h"

#include "held/message/flow.h"
#include "held/message/xml.h"

#include <ctype.h>
#include <netinet/in.h>
#include <stdio.h>
#include <string.h>

#define XML_DECLARATION "<?xml version=\"1.0\" encoding=\"UTF-8\"?>"

static char *put_flow_end(char *out, const char *element, const lis_address *end)
{
    char address[LIS_ADDRESS_TEXT_SIZE];
    lis_address_format(end, address);
    return out + sprintf(out, "<%s><address>%s</address><port>%u</port></%s>", element, address,
                         end->port, element);
}

static char *put_flow(char *out, const lis_address *device, const lis_flow *flow)
{
    const bool is_destination = flow->device_is_destination;
    char protocol[HELD_PROTOCOL_TEXT_SIZE];
    held_protocol_format(flow->protocol != 0 ? flow->protocol : IPPROTO_UDP, protocol);
    out += sprintf(out, "<flow xmlns=\"" HELD_FLOW_NAMESPACE "\" layer4=\"%s\" layer3=\"ipv%u\"%s>",
                   protocol, device->family, is_destination ? " target=\"dst\"" : "");
    out = put_flow_end(out, "src", is_destination ? &flow->peer : device);
    out = put_flow_end(out, "dst", is_destination ? device : &flow->peer);
    return stpcpy(out, "</flow>");
}

/* RFC 6155 has an element for the port of each protocol with a name. */
static char *put_port(char *out, uint16_t port, uint8_t protocol)
{
    char name[HELD_PROTOCOL_TEXT_SIZE];
    held_protocol_format(protocol != 0 ? protocol : IPPROTO_UDP, name);
    const bool has_element = port != 0 && !isdigit((unsigned char)name[0]);
    return has_element ? out + sprintf(out, "<%sport>%u</%sport>", name, port, name) : out;
}

/* The ip goes beside a flow too, as a LIS that ignores flows would otherwise locate us. RFC 6915
 * deprecates the port element, so it is only for a port whose other end is not known. */
static char *put_identity(char *out, const lis_address *device, const lis_flow *flow)
{
    const bool has_flow = held_flow_is_whole(device, flow);
    char address[LIS_ADDRESS_TEXT_SIZE];
    lis_address_format(device, address);
    out += sprintf(out, "<device xmlns=\"" HELD_ID_NAMESPACE "\"><ip v=\"%u\">%s</ip>",
                   device->family, address);
    out = stpcpy(has_flow ? out : put_port(out, device->port, flow->protocol), "</device>");
    return has_flow ? put_flow(out, device, flow) : out;
}

size_t held_write_request(const lis_address *device, const lis_flow *flow,
                          uint32_t response_time_ms, char xml[HELD_REQUEST_SIZE])
{
    /* Asking for a reference spares the LIS the work of locating, and keeps the place from us. */
    char *end = xml + sprintf(xml,
                              XML_DECLARATION "<locationRequest xmlns=\"" HELD_NAMESPACE
                                              "\" responseTime=\"%u\">"
                                              "<locationType>locationURI</locationType>",
                              response_time_ms);
    if (device->family != 0) {
        end = put_identity(end, device, flow);
    }
    return (size_t)(stpcpy(end, "</locationRequest>") - xml);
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
