/* Keyed hashes for tables. The key is secret, as callers and DNS choose what is hashed. */
#ifndef LIS_BASE_HASH_H
#define LIS_BASE_HASH_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

struct hash_key {
    uint64_t first;
    uint64_t second;
};

static inline uint64_t hash_fold(uint64_t a, uint64_t b)
{
#ifdef __SIZEOF_INT128__
    __uint128_t product = (__uint128_t)a * b;
    return (uint64_t)product ^ (uint64_t)(product >> 64);
#else
    return (a * b) ^ ((a >> 32 | a << 32) * (b >> 32 | b << 32) >> 16);
#endif
}

/* Its upper bits are the well-mixed ones. */
static inline uint64_t hash_pair(const struct hash_key *key, uint64_t a, uint64_t b)
{
    const uint64_t golden_ratio = 0x9E3779B97F4A7C15U;
    return hash_fold(a ^ key->first, b ^ key->second) * golden_ratio;
}

static inline uint64_t hash_bytes(const struct hash_key *key, const void *data, size_t length)
{
    const uint8_t *bytes = data;
    uint64_t hash = length;
    uint64_t word = 0;
    for (; length >= sizeof word; bytes += sizeof word, length -= sizeof word) {
        memcpy(&word, bytes, sizeof word);
        hash = hash_pair(key, word, hash);
    }
    for (word = 0; length > 0; length--) {
        word = word << 8 | bytes[length - 1];
    }
    return hash_pair(key, word, hash);
}

#endif
