#include "formats/write/put.h"

digits thousands_text[100];
digits units_text[2 * 1000];
digits octet_text[256];
digits high_hex_text[256];
digits low_hex_text[2 * 256];
digits length_text[65];
uint64_t length_masks[65];

/* With at least `width` digits, after what the entry has. */
static void add_number(digits *entry, unsigned number, unsigned base, unsigned width)
{
    if (number > 0 || width > 0) {
        add_number(entry, number / base, base, width - (width > 0));
        entry->text[entry->length++] = "0123456789abcdef"[number % base];
    }
}

static digits digits_of(unsigned number, unsigned base, unsigned width, char trail)
{
    digits entry = {0};
    add_number(&entry, number, base, width);
    if (trail != '\0') {
        entry.text[entry.length++] = trail;
    }
    return entry;
}

void put_prepare(void)
{
    for (unsigned i = 0; i < 100; i++) {
        thousands_text[i] = digits_of(i, 10, 0, '\0');
    }
    for (unsigned i = 0; i < 1000; i++) {
        units_text[i] = digits_of(i, 10, 1, '\0');
        units_text[1000 + i] = digits_of(i, 10, 3, '\0');
    }
    for (unsigned i = 0; i < 256; i++) {
        octet_text[i] = digits_of(i, 10, 1, '.');
        high_hex_text[i] = digits_of(i, 16, 0, '\0');
        low_hex_text[i] = digits_of(i, 16, 1, ':');
        low_hex_text[256 + i] = digits_of(i, 16, 2, ':');
    }
    for (unsigned i = 0; i <= 64; i++) {
        length_text[i] = (digits){"/", 1};
        add_number(&length_text[i], i, 10, 1);
        length_masks[i] = i == 0 ? 0 : htobe64(UINT64_MAX << (64 - i));
    }
}

char *put_long_number(char *out, uint32_t number)
{
    return put_digits(put_number(out, number / 1000), &units_text[1000 + number % 1000]);
}
