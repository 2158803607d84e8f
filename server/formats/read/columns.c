#include "formats/read/columns.h"

#include "base/characters.h"
#include "base/fault.h"

bool columns_refuse_both(const row *names, size_t one, size_t other, column_kind kind,
                         lis_error *error)
{
    const size_t left = one < other ? one : other;
    const size_t right = one < other ? other : one;
    return fault(error,
                 "column %zu (\"%s\") and column %zu (\"%s\") could both hold the %s; pick one by "
                 "its header or number, with column= or --column",
                 left, excerpt_of(cell_at(names, left).text).text, right,
                 excerpt_of(cell_at(names, right).text).text,
                 kind == COLUMN_OF_DOMAINS ? "domains" : "addresses");
}

size_t column_by_name(const row *header, lis_text name, lis_error *error)
{
    size_t found = 0;
    for (cell each = {0}; header != NULL && cell_next(header, &each);) {
        if (same_letters(each.text, name)) {
            if (found != 0) {
                return fault(error, "columns %zu and %zu are both named \"%s\"; pick one by number",
                             found, each.number, excerpt_of(name).text);
            }
            found = each.number;
        }
    }
    if (found == 0) {
        fault(error, "no column is named \"%s\"; give a column's header, or its number from 1",
              excerpt_of(name).text);
    }
    return found;
}

static size_t wider(size_t width, const row *of)
{
    for (cell each = {0}; cell_next(of, &each);) {
        width = each.number > width ? each.number : width;
    }
    return width;
}

size_t column_by_number(const row *header, row_cursor rows, size_t number, lis_error *error)
{
    size_t width = header == NULL ? 0 : wider(0, header);
    row next;
    while (width < number && row_read(&rows, &next) == ROW_READ) {
        width = wider(width, &next);
    }
    if (width > 0 && width < number) {
        return fault(error, "there is no column %zu: the input has only %zu", number, width);
    }
    return number;
}

typedef enum content { IS_EMPTY, HAS_TEXT, HAS_VALUES } content;

typedef struct survey {
    uint8_t contents[COLUMN_LIMIT + 1];
    size_t with_values[2]; /* the first two such columns met, or 0 */
    row first_row;
} survey;

static void take_survey(survey *self, row_cursor rows, column_kind kind)
{
    row next;
    while (row_read(&rows, &next) == ROW_READ) {
        self->first_row = self->first_row.line == 0 ? next : self->first_row;
        for (cell each = {0}; cell_next(&next, &each) && each.number <= COLUMN_LIMIT;) {
            uint8_t *seen = &self->contents[each.number];
            if (*seen != HAS_VALUES && each.text.length > 0) {
                *seen = looks_like(each.text, kind) ? HAS_VALUES : HAS_TEXT;
                if (*seen == HAS_VALUES && self->with_values[1] == 0) {
                    self->with_values[self->with_values[0] != 0] = each.number;
                }
            }
        }
    }
}

/* How strongly a heading says that its column holds the entries. "IP version" above numbers and
 * "Address" above streets lose to a column of addresses. "Destination IP" above empty cells ties
 * with it, as rows past the sample may fill them. */
enum { NO_CLAIM, GENERAL_CLAIM, SPECIFIC_CLAIM, FAMILIAR_CLAIM, FULL_CLAIM };

static unsigned claim_of(heading verdict, content below)
{
    if (!verdict.fits) {
        return NO_CLAIM;
    }
    if (below == HAS_VALUES || (below == IS_EMPTY && verdict.is_specific && verdict.is_familiar)) {
        return FULL_CLAIM;
    }
    return !verdict.is_specific  ? GENERAL_CLAIM
           : verdict.is_familiar ? FAMILIAR_CLAIM
                                 : SPECIFIC_CLAIM;
}

size_t column_by_content(const row *header, row_cursor rows, column_kind kind, lis_error *error)
{
    survey below = {0};
    take_survey(&below, rows, kind);

    size_t chosen = 0;
    size_t rival = 0;
    unsigned best = NO_CLAIM;
    for (cell each = {0};
         header != NULL && cell_next(header, &each) && each.number <= COLUMN_LIMIT;) {
        const unsigned claim =
            claim_of(heading_judge(each.text, kind), below.contents[each.number]);
        if (claim > best) {
            best = claim;
            chosen = each.number;
            rival = 0;
        } else if (claim == best && rival == 0) {
            rival = each.number;
        }
    }
    if (best == NO_CLAIM) {
        chosen = below.with_values[0] != 0 ? below.with_values[0] : 1;
        rival = below.with_values[1];
    } else if (rival == 0 && below.contents[chosen] != HAS_VALUES) {
        rival = below.with_values[0];
    }
    const row *names = header != NULL ? header : &below.first_row;
    return rival == 0 ? chosen : columns_refuse_both(names, chosen, rival, kind, error);
}
