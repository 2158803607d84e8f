#include "device/wire/pcp.h"

#include <string.h>

enum { VERSION = 2, OPCODE_MAP = 1, RESPONSE_BIT = 0x80, PROTOCOL_UDP = 17 };
enum { HEADER_SIZE = 24, MESSAGE_LIMIT = 1100 };

enum {
    RESULT_SUCCESS = 0,
    RESULT_UNSUPPORTED_VERSION = 1,
    RESULT_NETWORK_FAILURE = 7,
    RESULT_NO_RESOURCES = 8,
    RESULT_OVER_QUOTA = 10,
};

static const uint8_t ipv4_mapped[12] = {[10] = 0xff, [11] = 0xff};

static uint8_t *put_ipv4(uint8_t *at, const uint8_t *address)
{
    memcpy(at, ipv4_mapped, sizeof ipv4_mapped);
    memcpy(at + sizeof ipv4_mapped, address, 4);
    return at + 16;
}

void pcp_write_map(const pcp_mapping *mapping, uint8_t message[PCP_MAP_SIZE])
{
    static const uint8_t any_address[4];
    uint8_t *at = put_number(message, VERSION << 24 | OPCODE_MAP << 16, 4);
    at = put_number(at, mapping->lifetime, 4);
    at = put_ipv4(at, mapping->internal.bytes);
    memcpy(at, mapping->nonce, PCP_NONCE_SIZE);
    at = put_number(at + PCP_NONCE_SIZE, PROTOCOL_UDP << 24, 4);
    at = put_number(at, mapping->internal.port, 2);
    at = put_number(at, 0, 2);
    put_ipv4(at, any_address);
}

/* Section 7.4 tells errors that pass from those that last. */
static wire_verdict verdict_of_error(unsigned result)
{
    bool passing = result == RESULT_NETWORK_FAILURE || result == RESULT_NO_RESOURCES ||
                   result == RESULT_OVER_QUOTA;
    return passing ? WIRE_FAILED : WIRE_DECLINED;
}

wire_verdict pcp_read_map(struct cursor message, const pcp_mapping *mapping, lis_address *external)
{
    size_t size = message.left;
    unsigned version = cursor_u8(&message);
    unsigned opcode = cursor_u8(&message);
    unsigned result = cursor_u16(&message) & 0xff;
    if (result == RESULT_UNSUPPORTED_VERSION) { /* NAT-PMP says so too, in a shorter message */
        return WIRE_DECLINED;
    }
    if (version != VERSION || opcode != (RESPONSE_BIT | OPCODE_MAP)) {
        return WIRE_FOREIGN;
    }
    if (size < HEADER_SIZE || size > MESSAGE_LIMIT || size % 4 != 0) {
        return WIRE_MALFORMED;
    }
    uint32_t lifetime = cursor_u32(&message);
    cursor_take(&message, HEADER_SIZE - 8);
    struct cursor nonce = cursor_take(&message, PCP_NONCE_SIZE);
    unsigned protocol = cursor_u32(&message) >> 24;
    unsigned port = cursor_u32(&message) >> 16;
    struct cursor address = cursor_take(&message, 16);
    if (message.failed) {
        return result == RESULT_SUCCESS ? WIRE_MALFORMED : verdict_of_error(result);
    }
    if (memcmp(nonce.at, mapping->nonce, PCP_NONCE_SIZE) != 0 || protocol != PROTOCOL_UDP ||
        port != mapping->internal.port) {
        return WIRE_FOREIGN;
    }
    if (result != RESULT_SUCCESS) {
        return verdict_of_error(result);
    }
    if (mapping->lifetime == 0 && lifetime != 0) {
        return WIRE_FOREIGN; /* a late copy of the reply that made the mapping */
    }
    size_t skipped = memcmp(address.at, ipv4_mapped, sizeof ipv4_mapped) == 0 ? 12 : 0;
    *external = (lis_address){.family = skipped > 0 ? LIS_IPV4 : LIS_IPV6};
    memcpy(external->bytes, address.at + skipped, 16 - skipped);
    return WIRE_OK;
}
