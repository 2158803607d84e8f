#include "http/accept.h"

#include "http/text.h"

#include <ctype.h>

enum { FULL_QUALITY = 1000 };

/* How closely a media range names a format. The closest range decides the format's quality. */
typedef enum closeness { NO_MATCH, ANY_TYPE, ANY_SUBTYPE, EXACT } closeness;

typedef struct rating {
    unsigned quality; /* in thousandths */
    closeness closeness;
    size_t position; /* of the range in the header */
} rating;

/* Of formats that a client likes equally, the first. */
static const struct offer {
    output_format format;
    const char *type;
    const char *subtypes[4];
} offers[] = {{FORMAT_JSON, "application", {"json"}},
              {FORMAT_NDJSON, "application", {"x-ndjson", "ndjson", "jsonl"}},
              {FORMAT_CSV, "text", {"csv"}}};

/* As http_text_cut, but a separator inside a quoted string is passed over. */
static lis_text cut_outside_quotes(lis_text *rest, char separator)
{
    bool quoted = false;
    size_t length = 0;
    for (; length < rest->length && (quoted || rest->data[length] != separator); length++) {
        if (rest->data[length] == '"') {
            quoted = !quoted;
        } else if (quoted && rest->data[length] == '\\' && length + 1 < rest->length) {
            length++;
        }
    }
    lis_text first = {rest->data, length};
    size_t taken = length < rest->length ? length + 1 : length;
    *rest = (lis_text){rest->data + taken, rest->length - taken};
    return first;
}

static unsigned quality_of(lis_text parameters)
{
    while (parameters.length > 0) {
        lis_text value = http_text_trim(cut_outside_quotes(&parameters, ';'));
        if (!http_text_is_any_case(http_text_cut(&value, '='), "q")) {
            continue;
        }
        /* Java sends "q=.2". */
        lis_text units = http_text_cut(&value, '.');
        if (!http_text_is(units, "0") && (units.length > 0 || value.length == 0)) {
            break;
        }
        unsigned quality = 0;
        for (size_t i = 0; i < 3; i++) {
            bool given = i < value.length && isdigit((unsigned char)value.data[i]);
            quality = quality * 10 + (given ? (unsigned)(value.data[i] - '0') : 0);
        }
        return quality;
    }
    return FULL_QUALITY;
}

static closeness closeness_of(lis_text range, const struct offer *offer)
{
    lis_text subtype = range;
    lis_text type = http_text_cut(&subtype, '/');
    if (http_text_is(range, "*/*")) {
        return ANY_TYPE;
    }
    if (!http_text_is_any_case(type, offer->type)) {
        return NO_MATCH;
    }
    for (const char *const *name = offer->subtypes; *name != NULL; name++) {
        if (http_text_is_any_case(subtype, *name)) {
            return EXACT;
        }
    }
    return http_text_is(subtype, "*") ? ANY_SUBTYPE : NO_MATCH;
}

static rating rate(lis_text accept, const struct offer *offer)
{
    rating best = {0};
    for (size_t position = 0; accept.length > 0; position++) {
        lis_text parameters = cut_outside_quotes(&accept, ',');
        lis_text range = http_text_trim(http_text_cut(&parameters, ';'));
        rating each = {quality_of(parameters), closeness_of(range, offer), position};
        if (each.closeness > best.closeness ||
            (each.closeness != NO_MATCH && each.closeness == best.closeness &&
             each.quality > best.quality)) {
            best = each;
        }
    }
    return best;
}

static bool is_better(rating one, rating other)
{
    if (one.quality != other.quality) {
        return one.quality > other.quality;
    }
    return one.closeness != other.closeness ? one.closeness > other.closeness
                                            : one.position < other.position;
}

output_format http_preferred_format(lis_text accept)
{
    output_format format = FORMAT_JSON;
    rating best = {0};
    for (size_t i = 0; i < sizeof offers / sizeof *offers; i++) {
        rating each = rate(accept, &offers[i]);
        if (each.quality > 0 && is_better(each, best)) {
            format = offers[i].format;
            best = each;
        }
    }
    return format;
}
