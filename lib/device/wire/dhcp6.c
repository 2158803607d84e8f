#include "device/wire/dhcp.h"

enum { MESSAGE_REPLY = 7, MESSAGE_INFORMATION_REQUEST = 11, ID_MASK = 0xffffff };

enum {
    OPTION_SERVER_ID = 2,
    OPTION_REQUEST = 6,
    OPTION_ELAPSED_TIME = 8,
    OPTION_STATUS = 13,
    OPTION_REFRESH_TIME = 32,
    OPTION_ACCESS_DOMAIN = 57,
    OPTION_INF_MAX_RT = 83,
};

/* It names no client, so a server cannot tie it to a lease (RFC 7844 section 4.3.1). */
size_t dhcp6_write_information_request(const dhcp_request *request, uint32_t elapsed_ms,
                                       uint8_t message[DHCP_REQUEST_LIMIT])
{
    uint32_t hundredths = elapsed_ms / 10;
    uint8_t *at = put_number(message, MESSAGE_INFORMATION_REQUEST, 1);
    at = put_number(at, request->id, 3);
    at = put_number(at, OPTION_ELAPSED_TIME << 16 | 2, 4);
    at = put_number(at, hundredths < UINT16_MAX ? hundredths : UINT16_MAX, 2);
    at = put_number(at, OPTION_REQUEST << 16 | 6, 4);
    at = put_number(at, OPTION_ACCESS_DOMAIN, 2);
    /* Every Information-Request must ask for these two. */
    at = put_number(at, OPTION_REFRESH_TIME, 2);
    at = put_number(at, OPTION_INF_MAX_RT, 2);
    return (size_t)(at - message);
}

wire_verdict dhcp6_read_reply(struct cursor message, uint32_t id, dhcp_domains *domains)
{
    if (cursor_u32(&message) != ((uint32_t)MESSAGE_REPLY << 24 | (id & ID_MASK))) {
        return WIRE_FOREIGN;
    }
    dhcp_domains found = {0};
    bool has_server_id = false;
    unsigned status = 0;
    while (message.left > 0) {
        unsigned code = cursor_u16(&message);
        struct cursor value = cursor_take(&message, cursor_u16(&message));
        if (code == OPTION_SERVER_ID) {
            has_server_id = true;
        } else if (code == OPTION_STATUS) {
            status = cursor_u16(&value);
        } else if (code == OPTION_ACCESS_DOMAIN && found.access.state == DOMAIN_ABSENT) {
            found.access = domain_from_option(value.at, value.left);
        }
    }
    if (message.failed || !has_server_id) {
        return WIRE_MALFORMED;
    }
    if (status != 0) {
        return WIRE_FAILED;
    }
    *domains = found;
    return WIRE_OK;
}
