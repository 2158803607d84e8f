/* Writes the world into the current directory: one ZONE.zone file a zone, and queries.txt, the
 * /32 names of the first `queries` IPv4 addresses in random order, as dnsperf reads them. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/support.h"
#include "world/world.h"

typedef struct zones {
    FILE *ipv4;
    FILE *short_lived;
    FILE *ipv6;
} zones;

static FILE *create(const char *path)
{
    FILE *file = fopen(path, "w");
    require(file != NULL, "create a file");
    return file;
}

static void finish(FILE *file)
{
    require(fclose(file) == 0, "write a file");
}

static FILE *begin_zone(const char *origin, unsigned negative_ttl)
{
    char path[2 * WORLD_TEXT_SIZE];
    snprintf(path, sizeof path, "%s.zone", origin);
    FILE *file = create(path);
    fprintf(file, "%s. %u SOA ns.example.net. hostmaster.example.net. 1 3600 600 86400 %u\n",
            origin, WORLD_LONG_TTL, negative_ttl);
    fprintf(file, "%s. %u NS ns.example.net.\n", origin, WORLD_LONG_TTL);
    return file;
}

static void write_terminal(FILE *file, const char *owner, unsigned ttl, unsigned lis)
{
    unsigned count = lis >= WORLD_FIRST_LIS_WITH_BACKUP ? 2 : 1;
    for (unsigned i = 0; i < count; i++) {
        char uri[WORLD_TEXT_SIZE];
        world_uri(lis, i > 0, uri);
        fprintf(file, "%s %u NAPTR 100 %u \"u\" \"LIS:HELD\" \"!.*!%s!\" .\n", owner, ttl, 10 + i,
                uri);
    }
}

static void write_name(const zones *files, const world_address *address, unsigned length)
{
    world_name name = world_name_at(address, length);
    if (name.kind == NAME_EMPTY) {
        return;
    }
    FILE *file = address->bytes[0] == WORLD_SHORT_ZONE ? files->short_lived : files->ipv4;
    if (address->bits == 128) {
        file = files->ipv6;
    }
    char owner[WORLD_TEXT_SIZE];
    world_reverse_name(address, length, owner);
    if (name.kind == NAME_TERMINAL) {
        write_terminal(file, owner, name.ttl, name.lis);
    } else {
        fprintf(file, "%s %u NAPTR 100 10 \"\" \"LIS:HELD\" \"\" access-%u.example.net.\n", owner,
                name.ttl, name.lis);
    }
}

static int compare_addresses(const void *left, const void *right)
{
    return memcmp(left, right, sizeof(world_address));
}

static void write_population(const zones *files, population which)
{
    /* Only the mix has records on names that fewer than 256 addresses share. */
    uint32_t stride = which == POPULATION_MIX ? 1 : 256;
    uint32_t count = population_size(which) / stride;
    world_address *addresses = allocate(count, sizeof *addresses);
    for (uint32_t i = 0; i < count; i++) {
        addresses[i] = population_address(which, i * stride);
    }
    qsort(addresses, count, sizeof *addresses, compare_addresses);
    for (uint32_t i = 0; i < count; i++) {
        for (const uint8_t *length = world_lengths(&addresses[i]); *length; length++) {
            if (i == 0 || memcmp(addresses[i].bytes, addresses[i - 1].bytes, *length / 8) != 0) {
                write_name(files, &addresses[i], *length);
            }
        }
    }
    free(addresses);
}

static void write_reverse_zones(void)
{
    char origin[WORLD_TEXT_SIZE];
    snprintf(origin, sizeof origin, "%u.in-addr.arpa", WORLD_SHORT_ZONE);
    zones files = {.ipv4 = begin_zone("in-addr.arpa", WORLD_LONG_TTL),
                   .short_lived = begin_zone(origin, WORLD_SHORT_TTL),
                   .ipv6 = begin_zone("ip6.arpa", WORLD_LONG_TTL)};
    for (unsigned which = 0; which < POPULATION_COUNT; which++) {
        write_population(&files, which);
    }
    finish(files.ipv4);
    finish(files.short_lived);
    finish(files.ipv6);
}

static void write_delegation_targets(void)
{
    FILE *file = begin_zone("example.net", WORLD_LONG_TTL);
    for (unsigned lis = 0; lis < WORLD_LIS_COUNT; lis++) {
        char owner[WORLD_TEXT_SIZE];
        snprintf(owner, sizeof owner, "access-%u.example.net.", lis);
        write_terminal(file, owner, WORLD_LONG_TTL, lis);
    }
    finish(file);
}

static void write_queries(uint32_t count)
{
    uint64_t seed = 1;
    uint32_t *order = shuffled_range(&seed, 0, count);
    FILE *file = create("queries.txt");
    for (uint32_t i = 0; i < count; i++) {
        world_address address = population_address(POPULATION_IPV4, order[i]);
        char name[WORLD_TEXT_SIZE];
        world_reverse_name(&address, 32, name);
        fprintf(file, "%s NAPTR\n", name);
    }
    finish(file);
    free(order);
}

int main(int argc, char **argv)
{
    arguments_begin(argc, argv);
    uint32_t queries = argument_number("queries", 0);
    arguments_end();
    write_reverse_zones();
    write_delegation_targets();
    write_queries(queries);
    return 0;
}
