/* Networks, lengths and AS numbers as people write them in one cell. Texts are borrowed. */
#ifndef LISFIND_FORMATS_TABLES_NETWORK_H
#define LISFIND_FORMATS_TABLES_NETWORK_H

#include "lisfind.h"

typedef struct network {
    lis_address first;
    lis_address last;
    bool is_bare; /* one address, and nothing has said how far the network reaches */
} network;

/* Takes 192.0.2.0/24, 192.0.2.0/255.255.255.0, 192.0.2.0 255.255.255.0, 192.0.2.0-192.0.2.99,
 * 192.0.2.0-99 or a bare address. The error does not repeat the text. */
bool network_parse(lis_text text, network *parsed, lis_error *error);
/* The range between two bare addresses. */
bool network_between(lis_text first, lis_text last, network *range, lis_error *error);
/* The prefix that starts at the address. Refuses a length that leaves bits of the address over. */
bool network_of_length(const lis_address *start, unsigned length, network *prefix,
                       lis_error *error);
/* Whether the cell is meant as a network, though perhaps a faulty one. */
bool looks_like_network(lis_text text);

bool bare_address_parse(lis_text text, lis_address *address);
/* As the first address of a subnet mostly does. */
bool ends_in_zero(const lis_address *address);
int address_compare(const lis_address *a, const lis_address *b);

typedef enum length_form {
    LENGTH_NONE,
    LENGTH_NUMBER,  /* 24, which could be anything else */
    LENGTH_MARKED,  /* /24, 255.255.255.0, 0xffffff00 or ffff:ffff:: */
    LENGTH_WILDCARD /* 0.0.0.255 */
} length_form;

/* A length is at most 128. */
length_form length_parse(lis_text text, unsigned *length);

/* AS64500, in any case, or AS1.10 (RFC 5396). With `may_be_bare`, also 64500. May give 0. */
bool as_number_parse(lis_text text, bool may_be_bare, uint32_t *number);

#endif
