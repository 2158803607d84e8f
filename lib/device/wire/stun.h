/* A STUN Binding request and its response (RFC 8489), without credentials: MESSAGE-INTEGRITY is not
 * checked, and FINGERPRINT is when present. */
#ifndef DEVICE_STUN_H
#define DEVICE_STUN_H

#include "device/wire/wire.h"
#include "lisfind.h"

enum { STUN_PORT = 3478, STUN_ID_SIZE = 12, STUN_REQUEST_SIZE = 28 };

void stun_write_request(const uint8_t id[STUN_ID_SIZE], uint8_t message[STUN_REQUEST_SIZE]);

/* Sets `mapped`, with its port, only for WIRE_OK. */
wire_verdict stun_read_response(struct cursor message, const uint8_t id[STUN_ID_SIZE],
                                lis_address *mapped);

#endif
