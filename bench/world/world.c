#include "world/world.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>

#include "common/support.h"

/* First octets, all in the reserved 240.0.0.0/4. */
enum {
    OCTET_FULL = 240,
    OCTET_MIX = 241,
    OCTET_LOSSY = 243,
    OCTET_SILENT = 244,
    OCTET_UNPUBLISHED = 245
};

const char *const population_names[] = {"ipv4",   "ipv6",        "mix", "lossy",
                                        "silent", "unpublished", NULL};

uint32_t population_size(population which)
{
    static const uint32_t sizes[] = {160 << 16, 1 << 21, 1 << 17, 1 << 16, 1 << 16, 1 << 17};
    return sizes[which];
}

static void store_bytes(uint8_t *bytes, uint64_t value, unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        bytes[i] = (uint8_t)(value >> (8 * (count - 1 - i)));
    }
}

static world_address ipv4(unsigned first_octet, uint32_t rest)
{
    world_address address = {.bytes = {(uint8_t)first_octet}, .bits = 32};
    store_bytes(address.bytes + 1, rest, 3);
    return address;
}

static world_address ipv6(uint32_t subnet)
{
    world_address address = {.bytes = {0x20, 0x01, 0x0d, 0xb8}, .bits = 128};
    store_bytes(address.bytes + 4, subnet, 4);
    store_bytes(address.bytes + 8, scramble(subnet), 8);
    return address;
}

/* A fifth are IPv6, in 512 /48s. The rest lie about six to a /24. */
static world_address mix_address(uint32_t index)
{
    uint64_t dice = scramble(index);
    uint32_t place = (uint32_t)(dice >> 32);
    unsigned percent = dice % 100;
    if (percent < 20) {
        return ipv6(0x80000000U | (place & 0x1ffffffU));
    }
    return percent < 25 ? ipv4(WORLD_SHORT_ZONE, place & 0x3ffffU)
                        : ipv4(OCTET_MIX, place & 0x3fffffU);
}

world_address population_address(population which, uint32_t index)
{
    const uint32_t start = 16 << 16; /* two digits in the second octet, as is typical */
    switch (which) {
    case POPULATION_IPV6:
        return ipv6(0x10000000U + index);
    case POPULATION_MIX:
        return mix_address(index);
    case POPULATION_LOSSY:
        return ipv4(OCTET_LOSSY, start + index);
    case POPULATION_SILENT:
        return ipv4(OCTET_SILENT, start + index);
    case POPULATION_UNPUBLISHED:
        return ipv4(OCTET_UNPUBLISHED, start + index);
    default:
        return ipv4(OCTET_FULL, start + index);
    }
}

const uint8_t *world_lengths(const world_address *address)
{
    static const uint8_t ipv4_lengths[] = {32, 24, 16, 0};
    static const uint8_t ipv6_lengths[] = {128, 64, 56, 48, 32, 0};
    return address->bits == 32 ? ipv4_lengths : ipv6_lengths;
}

world_address world_prefix(const world_address *address, unsigned length)
{
    world_address prefix = {.bits = address->bits};
    memcpy(prefix.bytes, address->bytes, length / 8);
    return prefix;
}

static uint64_t name_seed(const world_address *prefix, unsigned length)
{
    uint64_t seed = length;
    for (unsigned i = 0; i < length / 8; i++) {
        seed = seed * 1000003U + prefix->bytes[i];
    }
    return seed;
}

static bool is_in_mix(const world_address *prefix)
{
    if (prefix->bits == 128) {
        return prefix->bytes[4] >= 0x80;
    }
    return prefix->bytes[0] == OCTET_MIX || prefix->bytes[0] == WORLD_SHORT_ZONE;
}

static unsigned percent_published(const world_address *prefix, unsigned length)
{
    if (prefix->bytes[0] == OCTET_UNPUBLISHED) {
        return 0;
    }
    if (!is_in_mix(prefix)) {
        return length == 16 || length == 24 || length == 56 ? 100 : 0;
    }
    switch (length) {
    case 16:
    case 48:
        return 75;
    case 24:
        return 50;
    case 56:
        return 10;
    default:
        return 2;
    }
}

world_name world_name_at(const world_address *address, unsigned length)
{
    world_address prefix = world_prefix(address, length);
    uint64_t seed = name_seed(&prefix, length);
    unsigned octet = prefix.bytes[0];
    world_name name = {.ttl = octet == WORLD_SHORT_ZONE ? WORLD_SHORT_TTL : WORLD_LONG_TTL};

    name.silent = (octet == OCTET_LOSSY && random_below(&seed, 100) == 0) ||
                  (octet == OCTET_SILENT && length == 32);
    if (random_below(&seed, 100) >= percent_published(&prefix, length)) {
        return name;
    }
    bool mix = is_in_mix(&prefix);
    name.kind = mix && random_below(&seed, 100) < 20 ? NAME_DELEGATION : NAME_TERMINAL;
    name.ttl = mix && random_below(&seed, 100) < 5 ? WORLD_SHORT_TTL : WORLD_LONG_TTL;
    name.lis = (uint16_t)random_below(&seed, mix ? WORLD_LIS_COUNT : WORLD_FIRST_LIS_WITH_BACKUP);
    return name;
}

world_answer world_answer_for(const world_address *address)
{
    world_answer answer = {.ttl = WORLD_LONG_TTL};
    answer.as_lis = (address->bytes[1] << 8 | address->bytes[2]) % WORLD_FIRST_LIS_WITH_BACKUP;
    for (const uint8_t *length = world_lengths(address); *length && !answer.found; length++) {
        world_name name = world_name_at(address, *length);
        if (name.silent) {
            answer.degraded = true;
            continue;
        }
        answer.ttl = name.ttl < answer.ttl ? name.ttl : answer.ttl;
        answer.found = name.kind != NAME_EMPTY;
        answer.prefix_length = *length;
        answer.lis = name.lis;
    }
    return answer;
}

size_t world_address_text(const world_address *address, char *text)
{
    inet_ntop(address->bits == 32 ? AF_INET : AF_INET6, address->bytes, text, WORLD_TEXT_SIZE);
    return strlen(text);
}

size_t world_prefix_text(const world_address *address, unsigned length, char *text)
{
    world_address prefix = world_prefix(address, length);
    size_t used = world_address_text(&prefix, text);
    return used + (size_t)snprintf(text + used, WORLD_TEXT_SIZE - used, "/%u", length);
}

size_t world_reverse_name(const world_address *address, unsigned length, char *text)
{
    char *end = text;
    for (unsigned i = length / 8; i-- > 0;) {
        unsigned byte = address->bytes[i];
        end += address->bits == 32 ? sprintf(end, "%u.", byte)
                                   : sprintf(end, "%x.%x.", byte & 15, byte >> 4);
    }
    return (size_t)(stpcpy(end, address->bits == 32 ? "in-addr.arpa." : "ip6.arpa.") - text);
}

size_t world_uri(unsigned lis, bool backup, char *text)
{
    return (size_t)snprintf(text, WORLD_TEXT_SIZE, "https://%s-%03u.example.net/held",
                            backup ? "backup" : "lis", lis);
}
