/* Writes DNS queries, and reduces a reply to one outcome. The operator's policy is applied later.
 */
#ifndef LIS_NAPTR_MESSAGE_H
#define LIS_NAPTR_MESSAGE_H

#include "naptr/answer.h"
#include "naptr/name.h"

#include <arpa/nameser.h>

enum {
    DNS_RESPONSE = 0x8000,
    DNS_OPCODE = 0x7800,
    DNS_AUTHORITATIVE = 0x0400,
    DNS_TRUNCATED = 0x0200,
    DNS_RECURSION_DESIRED = 0x0100,
    DNS_RECURSION_AVAILABLE = 0x0080,
    DNS_AUTHENTIC_DATA = 0x0020,
    DNS_RCODE = 0x000F,
};

enum {
    OPT_RECORD_SIZE = 11,
    QUERY_SIZE = NS_HFIXEDSZ + WIRE_NAME_SIZE + NS_QFIXEDSZ + OPT_RECORD_SIZE
};

/* Both leave the id zero, and return the length. */
size_t query_write(const struct dns_name *name, bool edns, uint8_t query[QUERY_SIZE]);
/* A query that any server answers at once, if only to refuse it. */
size_t query_write_probe(uint8_t query[QUERY_SIZE]);

/* A name's records in canonical form, which is also their form in the cache file. Either
 * RECORDS_ALIAS and the target's name, or RECORDS_NAPTR and, for each record in byte order without
 * repeats, a 16-bit length and its data. Names are uncompressed and in lower case. */
enum { RECORDS_ALIAS = 'A', RECORDS_NAPTR = 'N', MAX_RECORD_BYTES = 65535, MAX_RECORDS = 2048 };

struct reply {
    enum outcome outcome;
    bool secure;
    uint32_t ttl; /* 0: not to be cached */
    const uint8_t *records;
    size_t records_length;
};

/* Holds the records of a reply until the next is read. */
struct reply_space {
    uint8_t sorted[MAX_RECORD_BYTES];
    uint8_t unsorted[MAX_RECORD_BYTES];
    uint16_t offsets[MAX_RECORDS];
};

/* 0 for a message with no header. */
unsigned reply_flags(const uint8_t *message, size_t length);

/* The question is taken on trust: the transport has matched it to the query. */
struct reply reply_read(const uint8_t *message, size_t length, struct reply_space *space);

#endif
