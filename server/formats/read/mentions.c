#include "formats/read/mentions.h"

#include "base/characters.h"
#include "formats/read/headings.h"
#include "formats/read/rows.h"

#include <ctype.h>
#include <string.h>

/* A call record has a few addresses. A line with more, among other text, is many records. */
enum { MAX_ADDRESSES_IN_ROW = 8 };

static bool is_digit(char byte)
{
    return byte >= '0' && byte <= '9';
}

static bool is_in_word(char byte)
{
    return byte == '\0' || strchr(DELIMITERS " \"\r\n", byte) == NULL;
}

/* Each three dots in a run of digits and dots make an address. */
static void add_ipv4(lis_text word, mentions *found)
{
    for (const char *at = word.data; at < end_of(word); at++) {
        const char *start = at;
        size_t dots = 0;
        while (at < end_of(word) && is_digit(*at)) {
            const bool has_dot = end_of(word) - at > 2 && at[1] == '.' && is_digit(at[2]);
            dots += has_dot;
            at += 1 + has_dot;
        }
        if (dots > 0 && dots % 3 == 0) {
            const bool touches_letter = (start > word.data && isalpha((unsigned char)start[-1])) ||
                                        (at < end_of(word) && isalpha((unsigned char)*at));
            found->count += dots / 3;
            if (touches_letter || !looks_like(text_between(start, at), COLUMN_OF_ADDRESSES)) {
                found->run_together += dots / 3;
            }
        }
        if (at == end_of(word)) {
            break;
        }
    }
}

/* Each "::" makes an address, or else each seven colons. Two addresses meet in a group that is too
 * long, so without one "2001:db8::1::2" is a single bad address. */
static size_t count_ipv6(lis_text word)
{
    size_t colons = 0;
    size_t gaps = 0;
    size_t joints = 0;
    for (size_t i = 0, group = 0; i < word.length; i++) {
        const bool is_colon = word.data[i] == ':';
        colons += is_colon;
        gaps += is_colon && group > 0 && i + 1 < word.length && word.data[i + 1] == ':';
        joints += is_colon && group > strlen("ffff") && colons > 1;
        group = is_colon ? 0 : group + 1;
    }
    const size_t count = gaps > colons / 7 ? gaps : colons / 7;
    return count < joints + 1 ? count : joints + 1;
}

static void add_word(lis_text word, mentions *found)
{
    const char *slash = find_byte(word, '/');
    const bool has_length = slash != NULL && end_of(word) - slash <= (ptrdiff_t)strlen("/128");
    if (looks_like(word, has_length ? COLUMN_OF_PREFIXES : COLUMN_OF_ADDRESSES)) {
        found->count++;
        return;
    }
    add_ipv4(word, found);
    const size_t ipv6 = count_ipv6(word);
    found->count += ipv6;
    found->run_together += ipv6;
}

mentions mentions_in(lis_text text)
{
    mentions found = {0};
    for (size_t start = 0, end = 0; start < text.length; start = ++end) {
        while (end < text.length && is_in_word(text.data[end])) {
            end++;
        }
        add_word((lis_text){text.data + start, end - start}, &found);
    }
    return found;
}

static bool names_addresses(lis_text text)
{
    const heading verdict = heading_judge(without_space(text), COLUMN_OF_ADDRESSES);
    return verdict.fits && verdict.is_familiar;
}

/* Whether a cell before the first address is a heading, or starts with one as "ip192.0.2.1". */
static bool starts_with_header(lis_text line)
{
    for (const char *at = line.data; at < end_of(line); at++) {
        const char *start = at;
        const char *digit = NULL;
        for (; at < end_of(line) && (*at == ' ' || is_in_word(*at)); at++) {
            digit = digit == NULL && is_digit(*at) ? at : digit;
        }
        const lis_text text = text_between(start, at);
        const mentions inside = mentions_in(text);
        if (inside.count > 0) {
            return inside.run_together > 0 && digit != NULL &&
                   names_addresses(text_between(start, digit));
        }
        if (names_addresses(text)) {
            return true;
        }
        if (at == end_of(line)) {
            break;
        }
    }
    return false;
}

bool has_lost_line_breaks(lis_text line)
{
    const mentions found = mentions_in(line);
    if (found.count == 0 || looks_like(line, COLUMN_OF_ADDRESSES)) {
        return false;
    }
    row_cursor cursor = {line.data, end_of(line), true, NO_DELIMITER, 1};
    row only;
    if (row_read(&cursor, &only) != ROW_READ) {
        return true; /* a comment has swallowed the addresses */
    }
    const size_t signs = (found.count > 1) + (found.run_together > 0) + starts_with_header(line);
    return signs > 1 || found.count > MAX_ADDRESSES_IN_ROW;
}
