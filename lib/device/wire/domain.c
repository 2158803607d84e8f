#include "device/wire/domain.h"

#include <stdlib.h>
#include <string.h>

#include "base/cursor.h"
#include "base/text.h"

enum { LABEL_LIMIT = 63 };

static const option_domain malformed = {.state = DOMAIN_MALFORMED};

static bool is_label_character(char c)
{
    return ascii_is_alphanumeric(c) || ascii_is_one_of(c, "-_");
}

option_domain domain_from_text(const char *text, size_t length)
{
    if (length > 0 && text[length - 1] == '.') {
        length--;
    }
    if (length >= DOMAIN_TEXT_SIZE) {
        return malformed;
    }
    option_domain domain = {.state = DOMAIN_PRESENT};
    size_t label = 0;
    for (size_t i = 0; i < length; i++) {
        if (text[i] == '.' && label > 0) {
            label = 0;
        } else if (!is_label_character(text[i]) || ++label > LABEL_LIMIT) {
            return malformed;
        }
        domain.name[i] = text[i];
    }
    return label > 0 ? domain : malformed;
}

/* Exactly one name, ended by exactly one root label, without compression. */
static option_domain domain_from_labels(const uint8_t *value, size_t length)
{
    if (length > DOMAIN_OPTION_LIMIT) {
        return malformed;
    }
    char text[DOMAIN_OPTION_LIMIT] = "";
    size_t used = 0;
    struct cursor reader = {.at = value, .left = length};
    for (size_t size = cursor_u8(&reader); size > 0; size = cursor_u8(&reader)) {
        struct cursor label = cursor_take(&reader, size);
        if (label.failed || memchr(label.at, '.', size) != NULL) {
            return malformed;
        }
        memcpy(text + used, label.at, size);
        used += size;
        text[used++] = '.';
    }
    return reader.failed || reader.left > 0 ? malformed : domain_from_text(text, used);
}

option_domain domain_from_option(const uint8_t *value, size_t length)
{
    option_domain domain = domain_from_labels(value, length);
    if (domain.state == DOMAIN_PRESENT) {
        return domain;
    }
    while (length > 0 && value[length - 1] == '\0') { /* RFC 2132 section 2 */
        length--;
    }
    if (length == 0) {
        return (option_domain){.state = DOMAIN_ABSENT};
    }
    const uint8_t *space = memchr(value, ' ', length);
    return domain_from_text((const char *)value, space != NULL ? (size_t)(space - value) : length);
}

/* Reads `fewest` to `most` digits as one byte. Returns the text after them, or NULL. */
static const char *read_byte(const char *text, int base, size_t fewest, size_t most, uint8_t *byte)
{
    char digits[4] = {0};
    size_t count = strspn(text, base == 16 ? "0123456789abcdefABCDEF" : "01234567");
    count = count < most ? count : most;
    memcpy(digits, text, count);
    unsigned long value = strtoul(digits, NULL, base);
    *byte = (uint8_t)value;
    return count >= fewest && value <= UINT8_MAX ? text + count : NULL;
}

/* "076578" (udhcpc, dhcpcd, networkd) or "7:65:78" (dhclient). Returns 0 for anything else. */
static size_t decode_hex(const char *text, uint8_t bytes[DOMAIN_OPTION_LIMIT])
{
    bool colons = strchr(text, ':') != NULL;
    text += strncmp(text, "0x", 2) == 0 ? 2 : 0;
    for (size_t count = 0; count < DOMAIN_OPTION_LIMIT;) {
        text = read_byte(text, 16, colons ? 1 : 2, 2, &bytes[count++]);
        if (text != NULL && *text == '\0') {
            return count;
        }
        if (text == NULL || (colons && *text++ != ':')) {
            break;
        }
    }
    return 0;
}

/* "\007example\003net\000", or text without escapes. Returns 0 when it cannot be read. */
static size_t decode_escapes(const char *text, uint8_t bytes[DOMAIN_OPTION_LIMIT])
{
    size_t count = 0;
    for (; text != NULL && *text != '\0' && count < DOMAIN_OPTION_LIMIT; count++) {
        if (*text == '\\') {
            text = read_byte(text + 1, 8, 3, 3, &bytes[count]);
        } else {
            bytes[count] = (uint8_t)*text++;
        }
    }
    return text != NULL && *text == '\0' ? count : 0;
}

option_domain domain_from_hook(const char *text)
{
    if (*text == '\0') {
        return (option_domain){.state = DOMAIN_ABSENT};
    }
    uint8_t bytes[DOMAIN_OPTION_LIMIT] = {0};
    size_t count = decode_hex(text, bytes);
    option_domain domain = domain_from_option(bytes, count);
    /* A name such as "cafe" is also hex, but is far shorter than the hex of a dotted name. */
    if (domain.state == DOMAIN_PRESENT || count > 4) {
        return domain;
    }
    count = decode_escapes(text, bytes);
    domain = domain_from_option(bytes, count);
    if (domain.state == DOMAIN_MALFORMED && count < DOMAIN_OPTION_LIMIT) {
        bytes[count] = 0; /* dhclient leaves out a final NUL, which here is the root label */
        domain = domain_from_labels(bytes, count + 1);
    }
    return count > 0 ? domain : malformed;
}
