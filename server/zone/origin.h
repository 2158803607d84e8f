/* Reads the name of a reverse zone as the addresses that it covers. */
#ifndef LISFIND_ZONE_ORIGIN_H
#define LISFIND_ZONE_ORIGIN_H

#include <lisfind.h>

/* Takes "2.0.192.in-addr.arpa" or "8.b.d.0.1.0.0.2.ip6.arpa", in any case, with or without the last
 * dot. Returns NULL, or a literal that says what is wrong. */
const char *zone_origin_parse(const char *name, lis_prefix *prefix);

#endif
