/* Builds DNS replies. Add records section by section. */
#ifndef TESTS_WIRE_H
#define TESTS_WIRE_H

#include "naptr/message.h"

enum section_of_reply { ANSWER, AUTHORITY, ADDITIONAL };

struct naptr {
    unsigned order;
    unsigned preference;
    const char *flags;
    const char *service;
    const char *regexp;
    const char *replacement;
};

struct message {
    size_t length;
    uint8_t bytes[16384];
};

void message_begin(struct message *message, unsigned flags, const char *question);
void message_add(struct message *message, enum section_of_reply section, const char *owner,
                 unsigned type, uint32_t ttl, const void *data, size_t length);
void message_add_name(struct message *message, enum section_of_reply section, const char *owner,
                      unsigned type, uint32_t ttl, const char *target);
void message_add_naptr(struct message *message, const char *owner, uint32_t ttl,
                       const struct naptr *naptr);
void message_add_soa(struct message *message, const char *zone, uint32_t ttl, uint32_t minimum);

size_t naptr_to_wire(const struct naptr *naptr, uint8_t *data);

#endif
