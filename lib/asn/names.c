#include "asn/names.h"

#include "base/text.h"

#include <inttypes.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>

/* The length of the UTF-8 character that starts the text, or 0 if none does (RFC 3629). */
static size_t character_length(lis_text text)
{
    const uint8_t *bytes = (const uint8_t *)text.data;
    const uint8_t lead = bytes[0];
    const size_t length = lead < 0x80 ? 1 : lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
    if (length > text.length || (lead >= 0x80 && lead < 0xC2) || lead > 0xF4) {
        return 0;
    }
    uint8_t least = lead == 0xE0 ? 0xA0 : lead == 0xF0 ? 0x90 : 0x80;
    uint8_t most = lead == 0xED ? 0x9F : lead == 0xF4 ? 0x8F : 0xBF;
    for (size_t i = 1; i < length; i++, least = 0x80, most = 0xBF) {
        if (bytes[i] < least || bytes[i] > most) {
            return 0;
        }
    }
    return length;
}

/* A control character becomes a space, as a name is shown on one line and on terminals. */
static lis_text clean_name(lis_text name, char clean[LIS_MAX_AS_NAME])
{
    size_t used = 0;
    while (name.length > 0) {
        const uint8_t byte = (uint8_t)name.data[0];
        if (byte >= ' ' && byte < 0x7F && used < LIS_MAX_AS_NAME) {
            clean[used++] = (char)byte;
            name = text_from(name, 1);
            continue;
        }
        const char latin[] = {(char)(0xC0 | byte >> 6), (char)(0x80 | (byte & 0x3F))};
        const size_t length = character_length(name);
        lis_text next = length > 0 ? text_before(name, length) : (lis_text){latin, sizeof latin};
        if (byte < ' ' || byte == 0x7F ||
            ((uint8_t)next.data[0] == 0xC2 && (uint8_t)next.data[1] < 0xA0)) {
            next = TEXT(" ");
        }
        if (used + next.length > LIS_MAX_AS_NAME) {
            break;
        }
        for (size_t i = 0; i < next.length; i++) {
            clean[used++] = next.data[i];
        }
        name = text_from(name, length > 0 ? length : 1);
    }
    return text_trim((lis_text){clean, used});
}

/* Writes the name, with `escape` before each of the `special` characters. */
static char *put_escaped(char *out, lis_text name, const char *special, char escape)
{
    for (size_t i = 0; i < name.length; i++) {
        if (ascii_is_one_of(name.data[i], special)) {
            *out++ = escape;
        }
        *out++ = name.data[i];
    }
    return out;
}

static lis_text render_json(char text[LIS_MAX_AS_TEXT], uint32_t number, lis_text name)
{
    char *out = text + sprintf(text, "\"asn\":%" PRIu32 ",\"as_name\":", number);
    out = name.length == 0 ? stpcpy(out, "null")
                           : stpcpy(put_escaped(stpcpy(out, "\""), name, "\"\\", '\\'), "\"");
    return (lis_text){text, (size_t)(out - text)};
}

static lis_text render_csv(char text[LIS_MAX_AS_TEXT], uint32_t number, lis_text name)
{
    const char *quote = text_find(name, ",;\"") < name.length ? "\"" : "";
    const bool is_formula = name.length > 0 && ascii_is_one_of(name.data[0], "=+-@");
    char *out = text + sprintf(text, "%" PRIu32 ",%s%s", number, quote, is_formula ? "'" : "");
    out = stpcpy(put_escaped(out, name, "\"", '"'), quote);
    return (lis_text){text, (size_t)(out - text)};
}

static lis_text move_text(char **room, lis_text text)
{
    const lis_text moved = {memcpy(*room, text.data, text.length), text.length};
    *room += text.length;
    return moved;
}

/* The texts follow the header in one allocation, so that a writer finds them in the cache. */
static lis_as *new_as(uint32_t number, lis_text name, size_t *bytes)
{
    char json_text[LIS_MAX_AS_TEXT];
    char csv_text[LIS_MAX_AS_TEXT];
    const lis_text json = render_json(json_text, number, name);
    const lis_text csv = render_csv(csv_text, number, name);
    *bytes = sizeof(lis_as) + json.length + csv.length +
             (name.length < LIS_JSON_PADDING ? LIS_JSON_PADDING : name.length + 1);
    lis_as *as = calloc(1, *bytes);
    if (as != NULL) {
        char *room = (char *)(as + 1);
        as->number = number;
        as->json = move_text(&room, json);
        as->csv = move_text(&room, csv);
        as->name = move_text(&room, name);
    }
    return as;
}

/* By number, and then with the empty name first. */
static int compare_systems(const void *left, const void *right)
{
    const lis_as *a = left;
    const lis_as *b = right;
    if (a->number != b->number) {
        return a->number < b->number ? -1 : 1;
    }
    return a->name.length != b->name.length ? (int)a->name.length - (int)b->name.length
                                            : memcmp(a->name.data, b->name.data, a->name.length);
}

const lis_as *as_names_get(struct as_names *names, uint32_t number, lis_text name)
{
    char clean[LIS_MAX_AS_NAME];
    const lis_as wanted = {.number = number, .name = clean_name(name, clean)};
    void **tree = &names->trees[number % AS_TREES];
    const lis_as *const *known = tfind(&wanted, tree, compare_systems);
    if (known != NULL) {
        return *known;
    }
    size_t bytes = 0;
    lis_as *as = new_as(number, wanted.name, &bytes);
    if (as == NULL || tsearch(as, tree, compare_systems) == NULL) {
        free(as);
        return NULL;
    }
    names->bytes += bytes;
    return as;
}

static int compare_with_any_name(const void *wanted, const void *other)
{
    const uint32_t number = ((const lis_as *)wanted)->number;
    const lis_as *as = other;
    return number != as->number ? (number < as->number ? -1 : 1) : as->name.length == 0;
}

const lis_as *as_names_best(const struct as_names *names, const lis_as *as)
{
    if (as == NULL || as->name.length > 0) {
        return as;
    }
    const lis_as *const *named =
        tfind(as, &names->trees[as->number % AS_TREES], compare_with_any_name);
    return named != NULL ? *named : as;
}

void as_names_destroy(struct as_names *names)
{
    for (size_t i = 0; i < AS_TREES; i++) {
        tdestroy(names->trees[i], free);
    }
}
