#include "formats/read/columns.h"

#include "base/characters.h"

#include <stdio.h>
#include <string.h>

static column_wish wish_in(lis_text text, column_kind kind)
{
    size_t number = 0;
    for (size_t i = 0; i < text.length; i++) {
        if (text.data[i] < '0' || text.data[i] > '9' || number > MAX_COLUMNS) {
            return (column_wish){kind, text, 0};
        }
        number = 10 * number + (size_t)(text.data[i] - '0');
    }
    return (column_wish){kind, text_up_to(text, number == 0 ? text.length : 0), number};
}

column_wish column_wish_of(const read_options *options)
{
    const char *text = options->column == NULL ? "" : options->column;
    return wish_in(without_space(text_in(text)), options->kind);
}

column *survey_column(const survey *self, size_t number)
{
    return number >= 1 && number <= self->count ? (column *)(void *)self->columns.data + number - 1
                                                : NULL;
}

column *survey_reach(survey *self, size_t number)
{
    while (self->count < number && number <= MAX_COLUMNS && !self->columns.failed) {
        const column next = {.number = self->count + 1, .name = {"", 0}};
        byte_buffer_append(&self->columns, &next, sizeof next);
        self->count += !self->columns.failed;
    }
    return survey_column(self, number);
}

void column_add_cell(column *self, lis_text text, column_kind kind)
{
    if (self->content != COLUMN_HAS_VALUES && text.length > 0) {
        self->content = looks_like(text, kind) ? COLUMN_HAS_VALUES : COLUMN_HAS_TEXT;
    }
}

/* The heading where that is sure to pick the column, and otherwise its number. */
static excerpt picker_of(const column *self, const column *other)
{
    excerpt picker = excerpt_of(self->name);
    if (!self->has_heading || !same_bytes(text_in(picker.text), self->name) ||
        same_letters(self->name, other->name) ||
        wish_in(self->name, COLUMN_OF_ADDRESSES).name.length == 0) {
        snprintf(picker.text, sizeof picker.text, "%zu", self->number);
    }
    return picker;
}

bool columns_refuse_both(column one, column other, column_kind kind, refusal *error)
{
    const column *left = one.number < other.number ? &one : &other;
    const column *right = one.number < other.number ? &other : &one;
    error->columns[0] = picker_of(left, right);
    error->columns[1] = picker_of(right, left);
    return fault(&error->cause,
                 "column %zu (\"%s\") and column %zu (\"%s\") could both hold the %s; pick one by "
                 "its header or number, with column= or --column",
                 left->number, excerpt_of(left->name).text, right->number,
                 excerpt_of(right->name).text, kind == COLUMN_OF_DOMAINS ? "domains" : "addresses");
}

static bool choose_by_name(const survey *seen, lis_text name, size_t *found, lis_error *error)
{
    const column *each = NULL;
    for (size_t i = 1; (each = survey_column(seen, i)) != NULL; i++) {
        if (each->has_heading && same_letters(each->name, name)) {
            if (*found != 0) {
                return fault(error, "columns %zu and %zu are both named \"%s\"; pick one by number",
                             *found, i, excerpt_of(name).text);
            }
            *found = i;
        }
    }
    return *found != 0 ||
           fault(error, "no column is named \"%s\"; give a column's header, or its number from 1",
                 excerpt_of(name).text);
}

/* How strongly a heading says that its column holds the entries. "IP version" above numbers and
 * "Address" above streets lose to a column of addresses. "Destination IP" above empty cells ties
 * with it, as rows past the sample may fill them. */
enum { NO_CLAIM, GENERAL_CLAIM, SPECIFIC_CLAIM, FAMILIAR_CLAIM, FULL_CLAIM };

static unsigned claim_of(const column *self, column_kind kind)
{
    const heading verdict = self->has_heading ? heading_judge(self->name, kind) : (heading){0};
    if (!verdict.fits) {
        return NO_CLAIM;
    }
    if (self->content == COLUMN_HAS_VALUES ||
        (self->content == COLUMN_IS_EMPTY && verdict.is_specific && verdict.is_familiar)) {
        return FULL_CLAIM;
    }
    return !verdict.is_specific  ? GENERAL_CLAIM
           : verdict.is_familiar ? FAMILIAR_CLAIM
                                 : SPECIFIC_CLAIM;
}

/* The first column after that one which has values, or NULL. */
static const column *next_with_values(const survey *seen, size_t number)
{
    const column *each = NULL;
    do {
        each = survey_column(seen, ++number);
    } while (each != NULL && each->content != COLUMN_HAS_VALUES);
    return each;
}

/* Marks the columns that would be rivals if they had values. Returns one that has, or NULL. */
static const column *watch_rivals(survey *seen, const column *chosen, column_kind kind,
                                  bool is_early, column_choice *choice)
{
    const bool is_far_side = heading_side(chosen->name) == SIDE_OF_RECEIVER;
    column *each = NULL;
    for (size_t i = 1; (each = survey_column(seen, i)) != NULL; i++) {
        each->is_watched = each != chosen && each->has_heading &&
                           ((is_far_side && heading_side(each->name) == SIDE_OF_CALLER) ||
                            (is_early && claim_of(each, kind) != NO_CLAIM));
        choice->has_watched = choice->has_watched || each->is_watched;
        if (each->is_watched && each->content == COLUMN_HAS_VALUES) {
            return each;
        }
    }
    return NULL;
}

static bool choose_by_content(survey *seen, column_kind kind, bool is_early, column_choice *choice,
                              refusal *error)
{
    const column *chosen = NULL;
    const column *rival = NULL;
    const column *each = NULL;
    unsigned best = NO_CLAIM;
    for (size_t i = 1; (each = survey_column(seen, i)) != NULL; i++) {
        const unsigned claim = claim_of(each, kind);
        if (claim > best) {
            best = claim;
            chosen = each;
            rival = NULL;
        } else if (claim == best && rival == NULL) {
            rival = each;
        }
    }
    if (chosen == NULL) {
        choice->is_inferred = true;
        chosen = next_with_values(seen, 0);
        rival = chosen != NULL ? next_with_values(seen, chosen->number) : NULL;
    } else if (rival == NULL) {
        rival = chosen->content != COLUMN_HAS_VALUES ? next_with_values(seen, 0) : NULL;
        rival = rival != NULL ? rival : watch_rivals(seen, chosen, kind, is_early, choice);
    }
    choice->number = chosen != NULL ? chosen->number : 1;
    return rival == NULL || columns_refuse_both(*chosen, *rival, kind, error);
}

bool columns_choose(survey *seen, const column_wish *wish, bool is_early, column_choice *choice,
                    refusal *error)
{
    *choice = (column_choice){.number = wish->number};
    if (wish->name.length > 0) {
        return choose_by_name(seen, wish->name, &choice->number, &error->cause);
    }
    if (wish->number > 0) {
        return seen->count == 0 || seen->count >= wish->number ||
               fault(&error->cause, "there is no column %zu: the input has only %zu", wish->number,
                     seen->count);
    }
    return choose_by_content(seen, wish->kind, is_early, choice, error);
}
