/* NAPTR records as a zone file spells them, appended to a buffer that the caller owns. */
#ifndef LISFIND_ZONE_RECORDS_H
#define LISFIND_ZONE_RECORDS_H

#include "base/byte_buffer.h"

#include <lisfind.h>

/* A record's regexp holds 255 bytes, five of which are not the URI's. */
enum { ZONE_MAX_URI_BYTES = 250 };

/* What the URI takes up in a record, where each ! is escaped. */
size_t zone_uri_bytes(lis_text uri);
/* A service and at least one protocol, such as LIS:HELD (RFC 3958 section 6.5). */
bool zone_is_service(const char *service);

/* One line for each URI, whose preferences keep their order. */
void zone_write_records(byte_buffer *out, const lis_prefix *name, const lis_uris *uris,
                        const char *service, uint32_t ttl);

#endif
