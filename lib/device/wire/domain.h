/* Domain names as DHCP carries them, and as the hooks of DHCP clients spell them. A name that is
 * read has no final dot, and only letters, digits, hyphens and underscores in its labels. */
#ifndef DEVICE_DOMAIN_H
#define DEVICE_DOMAIN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { DOMAIN_OPTION_LIMIT = 255, DOMAIN_TEXT_SIZE = 254 };

typedef struct option_domain {
    enum { DOMAIN_ABSENT, DOMAIN_MALFORMED, DOMAIN_PRESENT } state;
    char name[DOMAIN_TEXT_SIZE]; /* empty unless present */
} option_domain;

/* Dotted text, with or without a final dot. */
option_domain domain_from_text(const char *text, size_t length);

/* An option's value: labels as in RFC 5986 section 3.1, or text as in option 15, which servers are
 * often set to send for option 213 too. Of text with spaces, the first name counts. */
option_domain domain_from_option(const uint8_t *value, size_t length);

/* An option's value as text, as hex with or without colons, or with octal escapes. */
option_domain domain_from_hook(const char *text);

#endif
