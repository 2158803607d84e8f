#include "device/wire/stun.h"

#include <string.h>
#include <zlib.h>

enum { BINDING_REQUEST = 0x0001, BINDING_SUCCESS = 0x0101, BINDING_ERROR = 0x0111 };
enum { MAGIC_COOKIE = 0x2112a442, FINGERPRINT_MASK = 0x5354554e };
enum { COOKIE_OFFSET = 4, HEADER_SIZE = 20, FAMILY_IPV4 = 1, FAMILY_IPV6 = 2 };

enum {
    MAPPED_ADDRESS = 0x0001,
    MESSAGE_INTEGRITY = 0x0008,
    MESSAGE_INTEGRITY_SHA256 = 0x001c,
    XOR_MAPPED_ADDRESS = 0x0020,
    FIRST_OPTIONAL = 0x8000,
    FINGERPRINT = 0x8028,
};

static uint32_t fingerprint_of(const uint8_t *message, const uint8_t *end)
{
    return (uint32_t)crc32(0, message, (uInt)(end - message)) ^ FINGERPRINT_MASK;
}

void stun_write_request(const uint8_t id[STUN_ID_SIZE], uint8_t message[STUN_REQUEST_SIZE])
{
    uint8_t *at = put_number(message, BINDING_REQUEST, 2);
    at = put_number(at, STUN_REQUEST_SIZE - HEADER_SIZE, 2);
    at = put_number(at, MAGIC_COOKIE, 4);
    memcpy(at, id, STUN_ID_SIZE);
    at = put_number(at + STUN_ID_SIZE, FINGERPRINT, 2);
    at = put_number(at, 4, 2);
    put_number(at, fingerprint_of(message, message + HEADER_SIZE), 4);
}

/* Of the attributes that a receiver must understand: those of RFC 8489, and those below 0x0c that
 * servers of RFC 3489 send (RFC 8489 section 11). */
static bool is_known(unsigned type)
{
    return type >= FIRST_OPTIONAL || type <= 0x000b || type == 0x0014 || type == 0x0015 ||
           (type >= MESSAGE_INTEGRITY_SHA256 && type <= 0x001e) || type == XOR_MAPPED_ADDRESS;
}

/* `mask` is the cookie and the id, or sixteen zeros for a plain MAPPED-ADDRESS. */
static wire_verdict read_address(struct cursor value, const uint8_t *mask, lis_address *mapped)
{
    unsigned family = cursor_u16(&value) & 0xff;
    unsigned port = cursor_u16(&value);
    if (!(family == FAMILY_IPV4 && value.left == 4) &&
        !(family == FAMILY_IPV6 && value.left == 16)) {
        return WIRE_MALFORMED;
    }
    *mapped = (lis_address){.family = family == FAMILY_IPV4 ? LIS_IPV4 : LIS_IPV6,
                            .port = (uint16_t)(port ^ (unsigned)(mask[0] << 8 | mask[1]))};
    for (size_t i = 0; i < value.left; i++) {
        mapped->bytes[i] = value.at[i] ^ mask[i];
    }
    return WIRE_OK;
}

static wire_verdict read_attributes(const uint8_t *message, struct cursor body, lis_address *mapped)
{
    static const uint8_t no_mask[16];
    struct cursor masked = {0};
    struct cursor plain = {0};
    bool sealed = false; /* all that follows an integrity attribute, but FINGERPRINT, is ignored */
    while (body.left > 0) {
        const uint8_t *start = body.at;
        unsigned type = cursor_u16(&body);
        size_t length = cursor_u16(&body);
        struct cursor value = cursor_take(&body, length);
        cursor_take(&body, (4 - length % 4) % 4);
        if (body.failed || (!sealed && !is_known(type))) {
            return WIRE_MALFORMED;
        }
        if (type == FINGERPRINT &&
            (body.left > 0 || cursor_u32(&value) != fingerprint_of(message, start))) {
            return WIRE_MALFORMED;
        }
        sealed = sealed || type == MESSAGE_INTEGRITY || type == MESSAGE_INTEGRITY_SHA256;
        if (!sealed && type == XOR_MAPPED_ADDRESS && masked.at == NULL) {
            masked = value;
        } else if (!sealed && type == MAPPED_ADDRESS && plain.at == NULL) {
            plain = value;
        }
    }
    if (masked.at != NULL) {
        return read_address(masked, message + COOKIE_OFFSET, mapped);
    }
    return plain.at != NULL ? read_address(plain, no_mask, mapped) : WIRE_MALFORMED;
}

wire_verdict stun_read_response(struct cursor message, const uint8_t id[STUN_ID_SIZE],
                                lis_address *mapped)
{
    const uint8_t *start = message.at;
    unsigned type = cursor_u16(&message);
    size_t length = cursor_u16(&message);
    uint32_t cookie = cursor_u32(&message);
    struct cursor their_id = cursor_take(&message, STUN_ID_SIZE);
    if (message.failed || cookie != MAGIC_COOKIE || memcmp(their_id.at, id, STUN_ID_SIZE) != 0 ||
        (type != BINDING_SUCCESS && type != BINDING_ERROR)) {
        return WIRE_FOREIGN;
    }
    if (length != message.left) {
        return WIRE_MALFORMED;
    }
    return type == BINDING_ERROR ? WIRE_FAILED : read_attributes(start, message, mapped);
}
