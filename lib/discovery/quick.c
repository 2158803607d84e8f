#include "address/parse.h"
#include "base/text.h"
#include "discovery/quick_parts.h"

static places answer_from_cache(const struct quick *quick, places ipv4, places ipv6,
                                lis_result *results)
{
    places answered = quick_answer_from_landmarks(quick, ipv4, ipv6, results);
    if ((ipv4 & ~answered) != 0) {
        answered |= quick_answer_by_search(quick, LIS_IPV4, ipv4 & ~answered, results);
    }
    if ((ipv6 & ~answered) != 0) {
        answered |= quick_answer_by_search(quick, LIS_IPV6, ipv6 & ~answered, results);
    }
    return answered;
}

static places not_found_among(places some, const lis_result *results)
{
    places not_found = 0;
    for (; some != 0; some &= some - 1) {
        not_found |= results[first_place(some)].uris == NULL ? some & -some : 0;
    }
    return not_found;
}

places quick_answer(const struct quick *quick, const lis_text *texts, size_t count,
                    lis_result *results)
{
    places ipv4 = address_start_results(texts, count, results);
    places ipv6 = 0;
    for (places left = places_before(count) & ~ipv4; left != 0; left &= left - 1) {
        lis_result *result = &results[first_place(left)];
        if (result->address.family == 0) {
            result->text = text_trim(result->text);
            result->plain_text = false;
            result->reason = (uint8_t)address_parse_spelling(result->text, &result->address);
        } else {
            address_unmap(&result->address);
        }
        ipv4 |= result->address.family == LIS_IPV4 ? left & -left : 0;
        ipv6 |= result->address.family == LIS_IPV6 ? left & -left : 0;
    }
    if (!quick->usable) {
        return 0;
    }
    const places overridden =
        quick->tables[TABLE_OVERRIDE] != NULL
            ? quick_answer_from_table(quick, TABLE_OVERRIDE, ipv4 | ipv6, results)
            : 0;
    const places cached = answer_from_cache(quick, ipv4 & ~overridden, ipv6 & ~overridden, results);
    /* Only a definite no falls back here. A failure takes the walk, which marks it degraded. */
    if (quick->tables[TABLE_FALLBACK] != NULL) {
        quick_answer_from_table(quick, TABLE_FALLBACK, not_found_among(cached, results), results);
    }
    return overridden | cached;
}
