#include "base/cursor.h"
#include "naptr/message.h"

enum { UNFRAGMENTED_SIZE = 1232, DNSSEC_OK = 0x8000 };

static uint8_t *put_header(uint8_t *out, unsigned flags, bool edns)
{
    out = put_number(out, flags, 4);
    out = put_number(out, 1, 2);
    return put_number(out, edns, 6);
}

static uint8_t *put_type(uint8_t *out, unsigned type)
{
    return put_number(put_number(out, type, 2), ns_c_in, 2);
}

size_t query_write(const struct dns_name *name, bool edns, uint8_t query[QUERY_SIZE])
{
    uint8_t *end = put_header(query, DNS_RECURSION_DESIRED | DNS_AUTHENTIC_DATA, edns);
    end = put_type(end + name_to_wire(name, end), ns_t_naptr);
    if (edns) {
        /* A signed NXDOMAIN for a prefix also denies every name below it, unless the zone uses
         * NSEC3 opt-out. Only the DNSSEC records show which, so ask for them. */
        const bool wants_proof = name->wire == NULL && name->length < family_width(name->family);
        end = put_number(end, ns_t_opt, 3);
        end = put_number(end, UNFRAGMENTED_SIZE, 2);
        end = put_number(end, wants_proof ? DNSSEC_OK : 0, 4);
        end = put_number(end, 0, 2);
    }
    return (size_t)(end - query);
}

size_t query_write_probe(uint8_t query[QUERY_SIZE])
{
    uint8_t *root = put_header(query, 0, false);
    return (size_t)(put_type(put_number(root, 0, 1), ns_t_soa) - query);
}
