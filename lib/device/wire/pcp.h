/* A PCP MAP request for one UDP port over IPv4, and its response (RFC 6887). PCP tells the external
 * address only with a mapping (section 11.6), which a request with a lifetime of 0 deletes. */
#ifndef DEVICE_PCP_H
#define DEVICE_PCP_H

#include "device/wire/wire.h"
#include "lisfind.h"

enum { PCP_PORT = 5351, PCP_NONCE_SIZE = 12, PCP_MAP_SIZE = 60 };

typedef struct pcp_mapping {
    lis_address internal; /* with its port */
    uint8_t nonce[PCP_NONCE_SIZE];
    uint32_t lifetime;
} pcp_mapping;

void pcp_write_map(const pcp_mapping *mapping, uint8_t message[PCP_MAP_SIZE]);

/* Sets `external` only for WIRE_OK. */
wire_verdict pcp_read_map(struct cursor message, const pcp_mapping *mapping, lis_address *external);

#endif
