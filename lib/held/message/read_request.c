/* Finds the device's address in a HELD request (RFC 5985, RFC 6155, RFC 6915). */
#include "base/error.h"
#include "base/text.h"
#include "held/message/flow.h"
#include "held/message/xml.h"

#include <netinet/in.h>

enum { MAX_DEPTH = 4 /* locationRequest, flow, src, address */, MAX_IDENTIFIER_BYTES = 2048 };

/* From IP on, an element holds only text. */
enum element {
    DOCUMENT,
    UNKNOWN,
    REQUEST,
    DEVICE,
    FLOW,
    SOURCE,
    DESTINATION,
    IP,
    URI,
    UDP_PORT,
    TCP_PORT,
    OTHER_IDENTIFIER,
    FLOW_ADDRESS,
    FLOW_PORT
};

struct reading {
    size_t depth;
    enum element path[MAX_DEPTH + 1]; /* the open elements, by depth */
    bool is_request;
    bool is_misplaced; /* the open identifier, or its device, is in HELD's own namespace */
    bool is_device_misplaced;

    char version; /* of the open `ip`: its "v", '?' for a long one, or 0 */
    bool unreadable;
    size_t length;
    char content[MAX_IDENTIFIER_BYTES];

    lis_address ip;
    const char *ip_fault;
    lis_address uri_host;
    bool has_uri;
    uint8_t uri_protocol;
    unsigned port;
    uint8_t port_protocol;
    bool has_identifier; /* one that a LIS would see */
    bool has_flow;
    struct held_flow_reading flow;
};

static enum element element_at(const struct reading *reading, size_t depth)
{
    return depth <= MAX_DEPTH ? reading->path[depth] : UNKNOWN;
}

static enum element identifier_named(const char *name)
{
    static const char *const others[] = {"mac",  "nai",  "fqdn", "duid", "msisdn",
                                         "imsi", "imei", "min",  "mdn"};
    for (size_t i = 0; i < sizeof others / sizeof *others; i++) {
        if (strcmp(name, others[i]) == 0) {
            return OTHER_IDENTIFIER;
        }
    }
    return strcmp(name, "ip") == 0        ? IP
           : strcmp(name, "uri") == 0     ? URI
           : strcmp(name, "udpport") == 0 ? UDP_PORT
           : strcmp(name, "tcpport") == 0 ? TCP_PORT
                                          : UNKNOWN;
}

static enum element element_named(const struct reading *reading, enum element parent,
                                  const char *name)
{
    const char *in_held = held_xml_name_in(name, HELD_NAMESPACE);
    const char *in_flow = held_xml_name_in(name, HELD_FLOW_NAMESPACE);
    /* A client that forgets the identity's namespace leaves its elements in HELD's own. */
    const char *in_identity = in_held[0] ? in_held : held_xml_name_in(name, HELD_ID_NAMESPACE);
    switch (parent) {
    case DOCUMENT:
        return strcmp(in_held, "locationRequest") == 0 ? REQUEST : UNKNOWN;
    case REQUEST:
        if (strcmp(in_flow, "flow") == 0 && !reading->has_flow) {
            return FLOW;
        }
        return strcmp(in_identity, "device") == 0 ? DEVICE : UNKNOWN;
    case DEVICE:
        return identifier_named(in_identity);
    case FLOW:
        return strcmp(in_flow, "src") == 0   ? SOURCE
               : strcmp(in_flow, "dst") == 0 ? DESTINATION
                                             : UNKNOWN;
    case SOURCE:
    case DESTINATION:
        return strcmp(in_flow, "address") == 0 ? FLOW_ADDRESS
               : strcmp(in_flow, "port") == 0  ? FLOW_PORT
                                               : UNKNOWN;
    default:
        return UNKNOWN;
    }
}

static void on_document(void *context)
{
    *(struct reading *)context = (struct reading){0};
}

static void on_start(void *context, const char *name, const char **attributes)
{
    struct reading *reading = context;
    const enum element element = element_named(reading, element_at(reading, reading->depth), name);
    const bool is_in_held = held_xml_name_in(name, HELD_NAMESPACE)[0] != '\0';
    if (++reading->depth <= MAX_DEPTH) {
        reading->path[reading->depth] = element;
    }
    reading->unreadable = element < IP; /* an element inside an identifier spoils it */
    if (element == REQUEST) {
        reading->is_request = true;
    } else if (element == DEVICE) {
        reading->is_device_misplaced = is_in_held;
    } else if (element == FLOW) {
        reading->has_flow = true;
        held_flow_open(&reading->flow, attributes);
    } else if (element >= IP) {
        lis_text version = held_xml_attribute(attributes, "v");
        reading->version = (char)(version.length > 1 ? '?' : version.length ? version.data[0] : 0);
        reading->is_misplaced = is_in_held || reading->is_device_misplaced;
        reading->length = 0;
    }
}

static void on_text(void *context, lis_text text)
{
    struct reading *reading = context;
    if (element_at(reading, reading->depth) < IP) {
        return;
    }
    if (text.length > sizeof reading->content - reading->length) {
        reading->unreadable = true;
        return;
    }
    memcpy(reading->content + reading->length, text.data, text.length);
    reading->length += text.length;
}

/* NULL, or what is wrong with the element. */
static const char *read_ip(lis_text text, char version, lis_address *ip)
{
    lis_address address;
    lis_reason reason = lis_address_parse(text.data, text.length, &address);
    if (reason != LIS_REASON_NONE) {
        return reason == LIS_REASON_LEADING_ZERO ? "the ip has an octet with a leading zero"
                                                 : "the ip is not an IP address";
    }
    bool written_as_ipv6 = text_find(text, ":") < text_find(text, ".");
    if (version != 0 && version != (written_as_ipv6 ? '6' : '4')) {
        return "the ip is not of the version that its v attribute names";
    }
    *ip = address;
    return NULL;
}

/* The HOST[:PORT] of scheme://[user@]HOST/ or of scheme:user@HOST, as in a pres: URI. */
static lis_text host_of(lis_text uri)
{
    text_take_field(&uri, ":");
    bool has_authority = text_take_prefix(&uri, TEXT("//"));
    if (has_authority) {
        uri = text_before(uri, text_find(uri, "/?#"));
    }
    if (!has_authority || text_find(uri, "@") < uri.length) {
        text_take_field(&uri, "@");
    }
    return text_before(uri, text_find(uri, ";?/"));
}

static void read_uri(lis_text uri, lis_address *host)
{
    lis_address address;
    if (lis_address_parse(uri.data, uri.length, &address) == LIS_REASON_NONE) {
        *host = address;
        return;
    }
    /* A SIP URI that was refused above is not given a second reading. */
    lis_text rest = uri;
    if (text_find(uri, "<\" ") < uri.length || text_take_prefix(&rest, TEXT("sip:")) ||
        text_take_prefix(&rest, TEXT("sips:"))) {
        return;
    }
    rest = host_of(uri);
    if (lis_address_parse(rest.data, rest.length, &address) == LIS_REASON_NONE) {
        *host = address;
    }
}

static void take_identifier(struct reading *reading, enum element element, lis_text text)
{
    if (element == UDP_PORT || element == TCP_PORT) {
        if (text_to_number(text, UINT16_MAX, &reading->port)) {
            reading->port_protocol = element == TCP_PORT ? IPPROTO_TCP : IPPROTO_UDP;
        }
        return;
    }
    reading->has_identifier |= text.length > 0 && !reading->is_misplaced;
    if (element == IP && reading->ip.family == 0) {
        reading->ip_fault = read_ip(text, reading->version, &reading->ip);
    } else if (element == URI && reading->uri_host.family == 0) {
        reading->has_uri = true;
        reading->uri_protocol = held_protocol_of_uri(text);
        read_uri(text, &reading->uri_host);
    }
}

static void on_end(void *context)
{
    struct reading *reading = context;
    const enum element element = element_at(reading, reading->depth--);
    if (element < IP) {
        return;
    }
    const lis_text text =
        text_trim((lis_text){reading->content, reading->unreadable ? 0 : reading->length});
    const enum held_flow_end end =
        element_at(reading, reading->depth) == SOURCE ? HELD_FLOW_SOURCE : HELD_FLOW_DESTINATION;
    if (element == FLOW_ADDRESS) {
        held_flow_take_address(&reading->flow, end, text);
    } else if (element == FLOW_PORT) {
        held_flow_take_port(&reading->flow, end, text);
    } else {
        take_identifier(reading, element, text);
    }
}

/* Behind a NAT the ip may be the device's private address, while the flow has its public one. */
static bool ip_beats_flow(const lis_address *ip, const lis_address *in_flow)
{
    const bool are_same =
        ip->family == in_flow->family && memcmp(ip->bytes, in_flow->bytes, sizeof ip->bytes) == 0;
    return ip->family != 0 && !are_same &&
           (!lis_address_is_private(ip) || lis_address_is_private(in_flow));
}

/* NULL, or why no address can be used. */
static const char *choose_address(const struct reading *reading, lis_held_request *request)
{
    /* The uri may name a proxy, so it does not stand in for an ip or a flow that is wrong. */
    if (reading->ip_fault != NULL) {
        return reading->ip_fault;
    }
    const bool has_ip = reading->ip.family != 0;
    if (reading->has_flow) {
        const char *fault = held_flow_close(&reading->flow, &request->device, &request->flow);
        request->has_identity = fault == NULL;
        if (!has_ip || (fault == NULL && !ip_beats_flow(&reading->ip, &request->device))) {
            return fault;
        }
    }
    request->has_identity |= reading->has_identifier;
    request->device = has_ip ? reading->ip : reading->uri_host;
    request->flow = (lis_flow){.protocol = has_ip ? 0 : reading->uri_protocol};
    if (request->device.family == 0) {
        return reading->has_uri
                   ? "the host of the uri is not an IP address"
                   : "the request has no device identity with an ip or uri, and no flow";
    }
    if (reading->port != 0) {
        request->device.port = (uint16_t)reading->port;
        request->flow.protocol = reading->port_protocol;
    }
    return NULL;
}

lis_held_code lis_held_read(lis_text xml, lis_text content_type, lis_held_request *request,
                            lis_error *error)
{
    static const struct held_xml_handlers handlers = {on_document, on_start, on_text, on_end};
    *request = (lis_held_request){.xml = xml};
    struct reading reading;
    const struct held_message message = {xml, content_type.length > 0 ? content_type : TEXT("")};
    const lis_held_code code = held_xml_read(message, &handlers, &reading, request->charset, error);
    if (code != LIS_HELD_OK) {
        return code;
    }
    if (!reading.is_request) {
        error_set(error, "the document is not a locationRequest in " HELD_NAMESPACE);
        return LIS_HELD_UNSUPPORTED_MESSAGE;
    }
    const char *fault = choose_address(&reading, request);
    if (fault != NULL) {
        error_set(error, "%s", fault);
        return LIS_HELD_BAD_IDENTIFIER;
    }
    return LIS_HELD_OK;
}

lis_held_code lis_held_read_request(const char *xml, size_t length, lis_address *address,
                                    lis_error *error)
{
    lis_held_request request;
    const lis_held_code code = lis_held_read((lis_text){xml, length}, TEXT(""), &request, error);
    *address = request.device;
    return code;
}
