#include "held/message/flow.h"

#include "address/parse.h"
#include "base/error.h"
#include "base/text.h"
#include "held/message/xml.h"

#include <netinet/in.h>
#include <stdio.h>

static const struct {
    const char *name;
    uint8_t number;
} protocols[] = {
    {"udp", IPPROTO_UDP}, {"tcp", IPPROTO_TCP}, {"sctp", IPPROTO_SCTP}, {"dccp", IPPROTO_DCCP}};

/* 0 when it is neither a name above nor a number. */
static uint8_t protocol_named(lis_text text)
{
    for (size_t i = 0; i < sizeof protocols / sizeof *protocols; i++) {
        if (text_equals_ignoring_case(text, text_of(protocols[i].name))) {
            return protocols[i].number;
        }
    }
    unsigned number = 0;
    return text_to_number(text, UINT8_MAX, &number) ? (uint8_t)number : 0;
}

void held_protocol_format(uint8_t protocol, char text[HELD_PROTOCOL_TEXT_SIZE])
{
    snprintf(text, HELD_PROTOCOL_TEXT_SIZE, "%u", protocol);
    for (size_t i = 0; i < sizeof protocols / sizeof *protocols; i++) {
        if (protocols[i].number == protocol) {
            snprintf(text, HELD_PROTOCOL_TEXT_SIZE, "%s", protocols[i].name);
        }
    }
}

static bool contains(lis_text text, lis_text part)
{
    for (; text.length > 0; text = text_from(text, 1)) {
        if (text_take_prefix(&text, part)) {
            return true;
        }
    }
    return false;
}

uint8_t held_protocol_of_uri(lis_text uri)
{
    if (contains(uri, TEXT(";transport=sctp")) || contains(uri, TEXT(";transport=tls-sctp"))) {
        return IPPROTO_SCTP;
    }
    const bool is_tcp = contains(uri, TEXT("sips:")) || contains(uri, TEXT(";transport=t")) ||
                        contains(uri, TEXT(";transport=ws"));
    return is_tcp ? IPPROTO_TCP : 0;
}

bool held_flow_is_whole(const lis_address *device, const lis_flow *flow)
{
    return device->family != 0 && device->family == flow->peer.family && device->port != 0 &&
           flow->peer.port != 0;
}

bool lis_flow_parse(const char *text, size_t length, lis_flow *flow, lis_error *error)
{
    lis_text rest = text_trim((lis_text){text, length});
    const bool has_protocol = text_find(rest, "/") < rest.length;
    const lis_text peer = text_take_field(&rest, "/");
    *flow =
        (lis_flow){.protocol = has_protocol ? protocol_named(rest) : held_protocol_of_uri(peer)};
    if (lis_address_parse(peer.data, peer.length, &flow->peer) != LIS_REASON_NONE ||
        flow->peer.port == 0 || (has_protocol && flow->protocol == 0)) {
        *flow = (lis_flow){0};
        error_set(error, "the peer must be an address with a port, and maybe a protocol, such as "
                         "198.51.100.7:5060 or [2001:db8::7]:5061/tcp");
        return false;
    }
    return true;
}

static void require(struct held_flow_reading *reading, bool condition, const char *fault)
{
    if (!condition && reading->fault == NULL) {
        reading->fault = fault;
    }
}

void held_flow_open(struct held_flow_reading *reading, const char **attributes)
{
    const lis_text layer3 = held_xml_attribute(attributes, "layer3");
    const lis_text target = held_xml_attribute(attributes, "target");
    const bool is_ipv6 = text_equals_ignoring_case(layer3, TEXT("ipv6"));
    *reading = (struct held_flow_reading){
        .family = is_ipv6 ? LIS_IPV6 : LIS_IPV4,
        .protocol = protocol_named(held_xml_attribute(attributes, "layer4")),
        .target = text_equals(target, TEXT("dst")) ? HELD_FLOW_DESTINATION : HELD_FLOW_SOURCE,
    };
    require(reading, is_ipv6 || text_equals_ignoring_case(layer3, TEXT("ipv4")),
            "the flow's layer3 must be ipv4 or ipv6");
    require(reading, reading->protocol != 0,
            "the flow's layer4 must be udp, tcp, sctp, dccp or a protocol's number");
    require(reading,
            target.length == 0 || text_equals(target, TEXT("src")) ||
                text_equals(target, TEXT("dst")),
            "the flow's target must be src or dst");
}

void held_flow_take_address(struct held_flow_reading *reading, enum held_flow_end end,
                            lis_text text)
{
    lis_address address = {0};
    require(reading, reading->ends[end].family == 0, "an end of the flow has two addresses");
    require(reading, address_parse_bare(text, &address) == LIS_REASON_NONE,
            "an address of the flow is not an IP address");
    require(reading, address.family == reading->family,
            "an address of the flow is not of the version that layer3 names");
    address_unmap(&address);
    address.port = reading->ends[end].port;
    reading->ends[end] = address;
}

void held_flow_take_port(struct held_flow_reading *reading, enum held_flow_end end, lis_text text)
{
    unsigned port = 0;
    require(reading, reading->ends[end].port == 0, "an end of the flow has two ports");
    require(reading, text_to_number(text, UINT16_MAX, &port) && port != 0,
            "a port of the flow is not a number from 1 to 65535");
    reading->ends[end].port = (uint16_t)port;
}

const char *held_flow_close(const struct held_flow_reading *reading, lis_address *device,
                            lis_flow *flow)
{
    if (reading->fault != NULL) {
        return reading->fault;
    }
    for (size_t i = 0; i < 2; i++) {
        if (reading->ends[i].family == 0 || reading->ends[i].port == 0) {
            return "the flow needs a src and a dst, each with an address and a port";
        }
    }
    const bool is_destination = reading->target == HELD_FLOW_DESTINATION;
    *device = reading->ends[reading->target];
    *flow = (lis_flow){
        .peer = reading->ends[is_destination ? HELD_FLOW_SOURCE : HELD_FLOW_DESTINATION],
        .protocol = reading->protocol,
        .device_is_destination = is_destination,
    };
    return NULL;
}
