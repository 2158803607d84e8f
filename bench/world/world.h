/* The made-up Internet that the benchmarks run in, as pure functions. The zone files, the relay's
 * silences and every expected answer come from here. It shares no code with lisfind, so a fault
 * there cannot hide by being on both sides of a check. Its addresses are reserved ones, and are
 * only ever the subject of a question: no packet is sent to them. Nothing here allocates. */
#ifndef BENCH_WORLD_H
#define BENCH_WORLD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef enum population {
    POPULATION_IPV4,   /* full ranges, with a record on each /24 and /16 */
    POPULATION_IPV6,   /* one address in each /64, with a record on each /56 */
    POPULATION_MIX,    /* sparse, both families, exceptions, delegations, gaps and short TTLs */
    POPULATION_LOSSY,  /* as IPV4, but the relay never answers 1% of the names */
    POPULATION_SILENT, /* as IPV4, but the relay never answers a /32 name */
    POPULATION_UNPUBLISHED, /* full ranges with no records */
    POPULATION_COUNT
} population;

extern const char *const population_names[]; /* ends in NULL */

enum {
    WORLD_LIS_COUNT = 1000,
    WORLD_FIRST_LIS_WITH_BACKUP = 750, /* these publish a second URI */
    WORLD_FIRST_ASN = 64512,
    WORLD_LONG_TTL = 3600,
    WORLD_SHORT_TTL = 5,
    WORLD_SHORT_ZONE = 242, /* the /8 whose negative answers have the short TTL */
    WORLD_TEXT_SIZE = 80
};

typedef struct world_address {
    uint8_t bytes[16];
    uint8_t bits; /* 32 or 128 */
} world_address;

typedef enum name_kind { NAME_EMPTY, NAME_TERMINAL, NAME_DELEGATION } name_kind;

typedef struct world_name {
    name_kind kind;
    bool silent;
    uint16_t lis;
    uint16_t ttl; /* of the record, or of the negative answer */
} world_name;

typedef struct world_answer {
    bool found;
    bool degraded; /* a silent name came first; without `found`, the look-up fails */
    uint8_t prefix_length;
    uint16_t lis;
    uint16_t ttl;
    uint16_t as_lis; /* for IPv4: the LIS of the address's AS, which is WORLD_FIRST_ASN + this */
} world_answer;

uint32_t population_size(population which);
world_address population_address(population which, uint32_t index);

/* The prefix lengths that are asked for an address, longest first, ending in 0. */
const uint8_t *world_lengths(const world_address *address);
world_address world_prefix(const world_address *address, unsigned length);
world_name world_name_at(const world_address *address, unsigned length);
world_answer world_answer_for(const world_address *address);

/* These write at most WORLD_TEXT_SIZE bytes, NUL included, and return the length. */
size_t world_address_text(const world_address *address, char *text);
size_t world_prefix_text(const world_address *address, unsigned length, char *text);
size_t world_reverse_name(const world_address *address, unsigned length, char *text);
size_t world_uri(unsigned lis, bool backup, char *text);

#endif
