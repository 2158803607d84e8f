/* Finds the device's address in a HELD request (RFC 5985, RFC 6155). */
#include "base/error.h"
#include "base/list.h"
#include "base/text.h"
#include "held/message/xml.h"
#include "lisfind_held.h"

enum { ROOT_DEPTH = 1, DEVICE_DEPTH, IDENTIFIER_DEPTH };
enum { MAX_IDENTIFIER_BYTES = 2048 };

enum identifier { OTHER, IP, URI, UDP_PORT };

struct reading {
    struct held_xml xml;
    size_t depth;
    bool is_request;
    bool in_device;

    enum identifier open;
    char version; /* of the open `ip`: its "v", '?' for a long one, or 0 */
    bool unreadable;
    size_t length;
    char content[MAX_IDENTIFIER_BYTES];

    lis_address ip;
    lis_address uri_host;
    unsigned port;
    const char *ip_fault;
    bool has_uri;
};

/* A client that forgets the identity's namespace leaves its elements in HELD's own. */
static bool is_identity_element(const char *name, const char *local_name)
{
    const char *space = strrchr(name, ' ');
    if (space == NULL || strcmp(space + 1, local_name) != 0) {
        return false;
    }
    lis_text namespace = {name, (size_t)(space - name)};
    return text_equals(namespace, TEXT(HELD_ID_NAMESPACE)) ||
           text_equals(namespace, TEXT(HELD_NAMESPACE));
}

static void open_identifier(struct reading *reading, const char *name, const char **attributes)
{
    reading->open = is_identity_element(name, "ip")        ? IP
                    : is_identity_element(name, "uri")     ? URI
                    : is_identity_element(name, "udpport") ? UDP_PORT
                                                           : OTHER;
    lis_text version = held_xml_attribute(attributes, "v");
    reading->version = (char)(version.length > 1 ? '?' : version.length ? version.data[0] : 0);
    reading->length = 0;
    reading->unreadable = false;
}

static void on_start(void *context, const XML_Char *name, const XML_Char **attributes)
{
    struct reading *reading = CONTAINER_OF(context, struct reading, xml);
    reading->depth++;
    if (reading->depth == ROOT_DEPTH) {
        reading->is_request = strcmp(name, HELD_NAMESPACE " locationRequest") == 0;
    } else if (reading->depth == DEVICE_DEPTH) {
        reading->in_device = is_identity_element(name, "device");
    } else if (reading->depth == IDENTIFIER_DEPTH && reading->in_device) {
        open_identifier(reading, name, attributes);
    } else {
        reading->unreadable = true;
    }
}

static void on_text(void *context, const XML_Char *text, int length)
{
    struct reading *reading = CONTAINER_OF(context, struct reading, xml);
    if (reading->open == OTHER) {
        return;
    }
    if ((size_t)length > sizeof reading->content - reading->length) {
        reading->unreadable = true;
        return;
    }
    memcpy(reading->content + reading->length, text, (size_t)length);
    reading->length += (size_t)length;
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

static void on_end(void *context, const XML_Char *name)
{
    (void)name;
    struct reading *reading = CONTAINER_OF(context, struct reading, xml);
    if (reading->depth-- != IDENTIFIER_DEPTH) {
        return;
    }
    lis_text text =
        text_trim((lis_text){reading->content, reading->unreadable ? 0 : reading->length});
    if (reading->open == IP && reading->ip.family == 0) {
        reading->ip_fault = read_ip(text, reading->version, &reading->ip);
    } else if (reading->open == URI && reading->uri_host.family == 0) {
        reading->has_uri = true;
        read_uri(text, &reading->uri_host);
    } else if (reading->open == UDP_PORT) {
        text_to_number(text, UINT16_MAX, &reading->port);
    }
    reading->open = OTHER;
}

#if XML_MAJOR_VERSION > 2 || XML_MINOR_VERSION >= 9 /* which deprecates the older names */
#define XML_GetCurrentLineNumber XML_GetCurrentLineNumber64
#define XML_GetCurrentColumnNumber XML_GetCurrentColumnNumber64
#endif

static lis_held_code describe_xml_fault(const struct held_xml *xml, lis_error *error)
{
    enum XML_Error code = XML_GetErrorCode(xml->parser);
    if (xml->has_dtd) {
        error_set(error, "a document type declaration is not allowed");
    } else if (code == XML_ERROR_NONE) {
        error_set(error, "the request is too long");
    } else {
        error_set(error, "the XML is malformed at line %lu, column %lu: %s",
                  (unsigned long)XML_GetCurrentLineNumber(xml->parser),
                  (unsigned long)XML_GetCurrentColumnNumber(xml->parser) + 1,
                  XML_ErrorString(code));
    }
    return code == XML_ERROR_NO_MEMORY ? LIS_HELD_GENERAL_LIS_ERROR : LIS_HELD_XML_ERROR;
}

static lis_held_code choose_address(const struct reading *reading, lis_address *address,
                                    lis_error *error)
{
    if (!reading->is_request) {
        error_set(error, "the document is not a locationRequest in " HELD_NAMESPACE);
        return LIS_HELD_UNSUPPORTED_MESSAGE;
    }
    /* The uri may name a proxy, so it does not stand in for an ip that is wrong. */
    if (reading->ip_fault != NULL) {
        error_set(error, "%s", reading->ip_fault);
        return LIS_HELD_BAD_IDENTIFIER;
    }
    *address = reading->ip.family != 0 ? reading->ip : reading->uri_host;
    if (address->family == 0) {
        error_set(error, reading->has_uri ? "the host of the uri is not an IP address"
                                          : "the request has no device identity with an ip or uri");
        return LIS_HELD_BAD_IDENTIFIER;
    }
    if (reading->port != 0) {
        address->port = (uint16_t)reading->port;
    }
    return LIS_HELD_OK;
}

lis_held_code lis_held_read_request(const char *xml, size_t length, lis_address *address,
                                    lis_error *error)
{
    *address = (lis_address){0};
    struct reading reading = {0};
    if (!held_xml_open(&reading.xml)) {
        error_set(error, "out of memory");
        return LIS_HELD_GENERAL_LIS_ERROR;
    }
    XML_SetElementHandler(reading.xml.parser, on_start, on_end);
    XML_SetCharacterDataHandler(reading.xml.parser, on_text);
    lis_held_code code = held_xml_feed(&reading.xml, xml, length, true)
                             ? choose_address(&reading, address, error)
                             : describe_xml_fault(&reading.xml, error);
    held_xml_close(&reading.xml);
    return code;
}
