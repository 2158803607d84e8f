/* Text to address. Nothing here allocates or reads outside the text. */
#ifndef LIS_ADDRESS_PARSE_H
#define LIS_ADDRESS_PARSE_H

#include "lisfind.h"

/* The usual spelling, with vector instructions: a dotted quad without padding, or hex groups. It
 * may decline any text, and declines all on a processor without them. Does not unmap. */
bool address_parse_quickly(lis_text text, lis_address *address);

/* Starts an invalid result for each of 1 to 64 texts, and gives it the address that
 * address_parse_quickly reads, if any. Returns a bit for each IPv4 address, the first lowest. */
uint64_t address_start_results(const lis_text *texts, size_t count, lis_result *results);

/* Any bare IPv4 or IPv6 address, portably. Does not unmap. */
lis_reason address_parse_bare(lis_text text, lis_address *address);

/* Turns ::ffff:0:0/96 and 64:ff9b::/96 into the IPv4 address inside. Says whether it did. */
bool address_unmap(lis_address *address);

/* Every spelling, portably, for text that is already trimmed. */
lis_reason address_parse_spelling(lis_text text, lis_address *address);

#endif
