#include <string.h>

#include "device/wire/dhcp.h"

enum { BOOT_REQUEST = 1, BOOT_REPLY = 2, HARDWARE_ETHERNET = 1, MAGIC_COOKIE = 0x63825363 };
enum { MESSAGE_ACK = 5, MESSAGE_NAK = 6, MESSAGE_INFORM = 8 };
enum { OVERLOAD_FILE = 1, OVERLOAD_SERVER_NAME = 2 };

enum {
    ID_OFFSET = 4,
    SECONDS_OFFSET = 8,
    ADDRESS_OFFSET = 12,
    HARDWARE_OFFSET = 28,
    SERVER_NAME_OFFSET = 44,
    FILE_OFFSET = 108,
    COOKIE_OFFSET = 236,
};

enum {
    OPTION_PAD = 0,
    OPTION_DOMAIN_NAME = 15,
    OPTION_OVERLOAD = 52,
    OPTION_MESSAGE_TYPE = 53,
    OPTION_PARAMETERS = 55,
    OPTION_MAX_SIZE = 57,
    OPTION_ACCESS_DOMAIN = 213,
    OPTION_END = 255,
};

/* Both names at their longest do not fit in the 576 bytes that a server otherwise keeps to. */
enum { MAX_REPLY_SIZE = 1280 };

size_t dhcp4_write_inform(const dhcp_request *request, uint32_t elapsed_ms,
                          uint8_t message[DHCP_REQUEST_LIMIT])
{
    memset(message, 0, DHCP_REQUEST_LIMIT);
    message[0] = BOOT_REQUEST;
    if (request->is_ethernet) {
        message[1] = HARDWARE_ETHERNET;
        message[2] = DHCP_HARDWARE_SIZE;
        memcpy(message + HARDWARE_OFFSET, request->hardware, DHCP_HARDWARE_SIZE);
    }
    put_number(message + ID_OFFSET, request->id, 4);
    put_number(message + SECONDS_OFFSET, elapsed_ms / 1000, 2);
    memcpy(message + ADDRESS_OFFSET, request->address, sizeof request->address);

    uint8_t *at = put_number(message + COOKIE_OFFSET, MAGIC_COOKIE, 4);
    at = put_number(at, OPTION_MESSAGE_TYPE << 8 | 1, 2);
    at = put_number(at, MESSAGE_INFORM, 1);
    at = put_number(at, OPTION_MAX_SIZE << 8 | 2, 2);
    at = put_number(at, MAX_REPLY_SIZE, 2);
    at = put_number(at, OPTION_PARAMETERS << 8 | 2, 2);
    at = put_number(at, OPTION_ACCESS_DOMAIN << 8 | OPTION_DOMAIN_NAME, 2);
    put_number(at, OPTION_END, 1);
    return DHCP_REQUEST_LIMIT;
}

/* An option's value, joined from all its pieces (RFC 3396). */
typedef struct joined_value {
    uint8_t bytes[DOMAIN_OPTION_LIMIT];
    size_t length; /* may exceed the bytes kept */
} joined_value;

typedef struct reply_options {
    joined_value access, domain_name;
    unsigned message_type, overload;
} reply_options;

static void join(joined_value *value, struct cursor piece)
{
    if (value->length + piece.left <= sizeof value->bytes) {
        memcpy(value->bytes + value->length, piece.at, piece.left);
    }
    value->length += piece.left;
}

static option_domain joined_domain(const joined_value *value)
{
    if (value->length > sizeof value->bytes) {
        return (option_domain){.state = DOMAIN_MALFORMED};
    }
    return domain_from_option(value->bytes, value->length);
}

static bool read_options(struct cursor field, reply_options *options)
{
    while (field.left > 0) {
        unsigned code = cursor_u8(&field);
        if (code == OPTION_END) {
            break;
        }
        struct cursor value = cursor_take(&field, code == OPTION_PAD ? 0 : cursor_u8(&field));
        if (code == OPTION_ACCESS_DOMAIN) {
            join(&options->access, value);
        } else if (code == OPTION_DOMAIN_NAME) {
            join(&options->domain_name, value);
        } else if (code == OPTION_MESSAGE_TYPE) {
            options->message_type = cursor_u8(&value);
        } else if (code == OPTION_OVERLOAD) {
            options->overload = cursor_u8(&value);
        }
    }
    return !field.failed;
}

wire_verdict dhcp4_read_ack(struct cursor message, uint32_t id, dhcp_domains *domains)
{
    struct cursor head = cursor_take(&message, SERVER_NAME_OFFSET);
    unsigned operation = cursor_u8(&head);
    cursor_take(&head, ID_OFFSET - 1);
    if (operation != BOOT_REPLY || cursor_u32(&head) != id) {
        return WIRE_FOREIGN;
    }
    struct cursor server_name = cursor_take(&message, FILE_OFFSET - SERVER_NAME_OFFSET);
    struct cursor file = cursor_take(&message, COOKIE_OFFSET - FILE_OFFSET);
    reply_options options = {0};
    if (cursor_u32(&message) != MAGIC_COOKIE || !read_options(message, &options)) {
        return WIRE_MALFORMED;
    }
    /* Pieces join in this order, not in the order of the fields (RFC 3396 section 5). */
    unsigned overload = options.overload;
    if (((overload & OVERLOAD_FILE) && !read_options(file, &options)) ||
        ((overload & OVERLOAD_SERVER_NAME) && !read_options(server_name, &options))) {
        return WIRE_MALFORMED;
    }
    if (options.message_type != MESSAGE_ACK) {
        return options.message_type == MESSAGE_NAK ? WIRE_DECLINED : WIRE_MALFORMED;
    }
    domains->access = joined_domain(&options.access);
    domains->domain_name = joined_domain(&options.domain_name);
    return WIRE_OK;
}
