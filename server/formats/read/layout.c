#include "formats/read/layout.h"

#include "base/characters.h"
#include "base/fault.h"
#include "formats/read/several.h"

#include <string.h>

cell entry_of_line(const row *line, column_kind kind)
{
    cell entry = cell_at(line, 1);
    const char *hash = memchr(entry.text.data, '#', entry.text.length);
    if (hash != NULL) {
        const lis_text before = without_space(text_between(entry.text.data, hash));
        if (end_of(before) < hash && looks_like(before, kind)) {
            entry.text = before;
        }
    }
    return entry;
}

static bool has_delimiter(lis_text text)
{
    for (const char *each = DELIMITERS; *each != '\0'; each++) {
        if (memchr(text.data, *each, text.length) != NULL) {
            return true;
        }
    }
    return false;
}

/* Shortens the cursor to the sample. False when the text ends before that does: it is then
 * shortened to its whole lines. */
static bool take_sample(row_cursor *text, column_kind kind)
{
    const bool is_full = text->end - text->at > MAX_SAMPLE_BYTES;
    if (is_full) {
        text->end = text->at + MAX_SAMPLE_BYTES;
        text->is_final = false;
    }
    bool may_be_list = text->delimiter == NO_DELIMITER;
    row_cursor lines = *text;
    lines.delimiter = NO_DELIMITER;
    row line;
    for (size_t count = 1; row_read(&lines, &line) == ROW_READ; count++) {
        may_be_list = may_be_list && !has_delimiter(without_space(line.text));
        if (count == MAX_SAMPLE_ROWS ||
            (may_be_list && looks_like(entry_of_line(&line, kind).text, kind))) {
            text->end = lines.at;
            text->is_final = true;
            return true;
        }
    }
    if (is_full || text->is_final) {
        return true;
    }
    text->end = lines.at;
    text->is_final = true;
    return false;
}

/* ---- The header ---- */

typedef struct row_traits {
    size_t cells;
    size_t filled;
    size_t last_filled;
    size_t first_value; /* the number of the first cell that looks like an entry, or 0 */
    bool is_header;
} row_traits;

static row_traits traits_of(const row *of, const column_wish *wish)
{
    row_traits traits = {0};
    bool is_named = false;
    bool has_heading = false;
    bool has_familiar_heading = false;
    for (cell each = {0}; cell_next(of, &each);) {
        traits.cells++;
        traits.filled += each.text.length > 0;
        traits.last_filled = each.text.length > 0 ? each.number : traits.last_filled;
        if (wish->name.length > 0 && same_letters(each.text, wish->name)) {
            is_named = true;
        } else if (!looks_like(each.text, wish->kind)) {
            const heading verdict = heading_judge(each.text, wish->kind);
            has_heading = has_heading || verdict.fits;
            has_familiar_heading = has_familiar_heading || verdict.is_familiar;
        } else if (traits.first_value == 0) {
            traits.first_value = each.number;
        }
    }
    traits.is_header =
        traits.first_value == 0 &&
        (wish->name.length > 0 ? is_named
                               : has_familiar_heading || (has_heading && traits.filled > 1));
    return traits;
}

typedef struct header {
    bool exists;
    row row;
    row_traits traits;
    row_cursor after;
} header;

/* Of the rows of headings above the data, the one with the most filled cells. A title may hold an
 * address, as in "Server,10.0.0.1". But a row that starts with an address, or has one and as many
 * filled cells as the header, is data and is never skipped. */
static header find_header(row_cursor rows, const column_wish *wish)
{
    header best = {0};
    size_t fullest_with_value = 0;
    row next;
    while (row_read(&rows, &next) == ROW_READ) {
        const row_traits traits = traits_of(&next, wish);
        if (traits.first_value == 1 ||
            (traits.first_value > 0 && best.exists && traits.filled >= best.traits.filled)) {
            break;
        }
        if (traits.first_value > 0 && traits.filled > fullest_with_value) {
            fullest_with_value = traits.filled;
        }
        if (traits.is_header && traits.filled > fullest_with_value &&
            traits.filled > best.traits.filled) {
            best = (header){true, next, traits, rows};
        }
    }
    return best;
}

/* ---- The delimiter ---- */

/* How well the cursor's delimiter fits the sample. Of the four parts, each only breaks a tie among
 * those before it. */
static uint64_t score(row_cursor rows, const column_wish *wish)
{
    const bool is_list = rows.delimiter == NO_DELIMITER;
    const header top = find_header(rows, wish);
    const bool has_header = top.exists && (is_list || top.traits.cells > 1);
    bool has_values = false;
    uint64_t entries = 0; /* rows that give an entry only when read this way */
    uint64_t split_rows = 0;
    row next;
    while (row_read(&rows, &next) == ROW_READ) {
        const row_traits traits = traits_of(&next, wish);
        const row line = {next.text, NO_DELIMITER, next.line};
        const bool is_entry = looks_like(entry_of_line(&line, wish->kind).text, wish->kind);
        has_values = has_values || traits.first_value > 0;
        entries += is_list ? is_entry : !is_entry && traits.first_value > 0;
        split_rows += traits.cells > 1 && (has_header || wish->number > 0);
    }
    const uint64_t parts[] = {has_header && has_values, entries, has_header, split_rows};
    uint64_t total = 0;
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) {
        total = total * MAX_SAMPLE_BYTES + parts[i];
    }
    return total;
}

static char choose_delimiter(row_cursor sample, const column_wish *wish)
{
    char chosen = NO_DELIMITER;
    uint64_t best = score(sample, wish);
    for (const char *each = DELIMITERS; *each != '\0'; each++) {
        if (memchr(sample.at, *each, (size_t)(sample.end - sample.at)) != NULL) {
            sample.delimiter = *each;
            const uint64_t found = score(sample, wish);
            if (found > best) {
                best = found;
                chosen = *each;
            }
        }
    }
    return chosen;
}

/* Whether the rows have an entry, or stand below a header, and so are not only titles. */
static bool has_data(row_cursor rows, bool is_below_header, const column_wish *wish)
{
    row next;
    while (row_read(&rows, &next) == ROW_READ) {
        if (is_below_header || traits_of(&next, wish).first_value > 0) {
            return true;
        }
    }
    return false;
}

/* JSON below a title or a comment would split at its commas and lose most of its addresses, or
 * give a list of nothing but bad lines. */
static bool holds_no_json(row_cursor rows, const column_wish *wish, lis_error *error)
{
    const bool may_be_json =
        rows.delimiter == ',' || (rows.delimiter == NO_DELIMITER && !has_data(rows, false, wish));
    row next;
    while (may_be_json && row_read(&rows, &next) == ROW_READ) {
        const lis_text text = without_space(next.text);
        if (starts_with(text, "[") || starts_with(text, "{")) {
            const lis_text inside = without_space(text_after(text, 1));
            if (inside.length == 0 || inside.data[0] == '"' || inside.data[0] == '{') {
                return fault(error, "line %zu starts JSON; remove the text above it", next.line);
            }
        }
    }
    return true;
}

/* ---- The columns ---- */

static void survey_header(layout *self, const row *names)
{
    byte_buffer_append(&self->header_text, names->text.data, names->text.length);
    const row copy = {text_of_buffer(&self->header_text), names->delimiter, names->line};
    column *each = NULL;
    for (cell name = {0};
         cell_next(&copy, &name) && (each = survey_reach(&self->seen, name.number)) != NULL;) {
        each->name = name.text;
        each->has_heading = true;
    }
    self->header_width = row_width(&copy);
}

/* Cells past the header are those of a row that is too wide, and say nothing of the columns. A
 * header of one cell may be a title instead. */
static void survey_rows(layout *self, row_cursor rows, const column_wish *wish)
{
    const size_t named = self->header_width;
    const bool counts_surplus = named <= 1 || wish->number > named;
    row next;
    size_t width = 0;
    for (bool is_first = true; row_read_with_width(&rows, &next, &width) == ROW_READ;
         is_first = false) {
        column *each = NULL;
        for (cell below = {0}; cell_next(&next, &below) &&
                               (counts_surplus || below.number <= named) &&
                               (each = survey_reach(&self->seen, below.number)) != NULL;) {
            each->name = is_first && !each->has_heading ? below.text : each->name;
            column_add_cell(each, below.text, wish->kind);
            if (width <= named && below.text.length > 0) {
                each->is_filled = true;
                each->holds_values = each->holds_values || looks_like(below.text, wish->kind);
            }
        }
    }
    /* Where no sound row shows what a column holds, its heading may. */
    column *each = NULL;
    for (size_t i = 1; (each = survey_column(&self->seen, i)) != NULL; i++) {
        if (each->has_heading && !each->is_filled) {
            each->holds_values =
                heading_judge(each->name, wish->kind).is_specific || heading_names_host(each->name);
        }
    }
}

/* Whether rows have text past an entry in the last column, which then needs a column to be kept. */
static bool has_text_past(row_cursor rows, size_t last, column_kind kind)
{
    row next;
    while (row_read(&rows, &next) == ROW_READ) {
        if (traits_of(&next, &(column_wish){.kind = kind}).last_filled > last &&
            looks_like(cell_at(&next, last).text, kind) && !is_line_of_several(next.text, kind)) {
            return true;
        }
    }
    return false;
}

static bool choose_column(layout *self, row_cursor rows, const column_wish *wish, bool is_early,
                          refusal *error)
{
    survey_rows(self, rows, wish);
    if (!columns_choose(&self->seen, wish, is_early, &self->column, error)) {
        return false;
    }
    const size_t chosen = self->column.number;
    /* The caller who picks a column past the header, or below one cell, takes that for a title. */
    if (chosen > self->header_width || (wish->number > 0 && self->header_width == 1)) {
        self->header_width = 0;
    }
    const size_t named = self->header_width;
    self->kept_width = named == 0
                           ? self->seen.count
                           : named + (chosen == named && has_text_past(rows, named, wish->kind));
    return true;
}

/* ---- The whole ---- */

/* Whether the sample is one line of several entries. `text` is all there is so far. */
static bool is_lone_line(row_cursor sample, const row_cursor *text, column_kind kind)
{
    sample.delimiter = NO_DELIMITER;
    row first;
    row second;
    if (row_read(&sample, &first) != ROW_READ) {
        return !sample.is_final && is_line_of_several(text_between(text->at, text->end), kind);
    }
    return row_read(&sample, &second) == ROW_NONE && sample.at == sample.end &&
           is_line_of_several(first.text, kind);
}

/* Sets the sample's delimiter and moves it past the header, which it returns. */
static header pass_header(layout *self, row_cursor *sample, const column_wish *wish)
{
    header top = {0};
    self->has_declared_header = self->comment.is_declared &&
                                commented_header_fits(&self->comment, wish->name, sample, &top.row);
    top.exists = self->has_declared_header;
    if (top.exists) {
        return top;
    }
    if (sample->delimiter == NO_DELIMITER) {
        sample->delimiter = choose_delimiter(*sample, wish);
    }
    top = find_header(*sample, wish);
    if (top.exists) {
        *sample = top.after;
    } else {
        top.exists = commented_header_fits(&self->comment, wish->name, sample, &top.row);
    }
    return top;
}

read_status layout_detect(layout *self, row_cursor *text, const read_options *options,
                          bool has_paused, refusal *error)
{
    const column_wish wish = column_wish_of(options);
    row_cursor sample = *text;
    const bool is_early = !take_sample(&sample, wish.kind);
    if (is_early && !has_paused) {
        return READ_NEEDS_INPUT;
    }
    self->column.number = 1;
    if (!column_is_wished(&wish) && !self->comment.is_declared &&
        is_lone_line(sample, text, wish.kind)) {
        self->split = is_early ? SPLIT_FIRST_LINE : SPLIT_EVERY_LINE;
        text->delimiter = NO_DELIMITER;
        return READ_ON;
    }
    row_cursor whole_sample = sample;
    const header top = pass_header(self, &sample, &wish);
    if (is_early && !has_data(sample, top.exists, &wish)) {
        return READ_NEEDS_INPUT;
    }
    whole_sample.delimiter = sample.delimiter;
    if (!holds_no_json(whole_sample, &wish, &error->cause)) {
        return READ_REFUSED;
    }
    *text = (row_cursor){sample.at, text->end, text->is_final, sample.delimiter, sample.line};
    if (top.exists && wish.number == 0 && traits_of(&top.row, &wish).last_filled == 1) {
        self->split = SPLIT_EVERY_LINE;
    }
    if (sample.delimiter == NO_DELIMITER && !column_is_wished(&wish)) {
        return READ_ON;
    }
    if (top.exists) {
        survey_header(self, &top.row);
    }
    const bool is_chosen = choose_column(self, sample, &wish, is_early, error);
    const bool has_failed =
        self->comment.line.failed || self->header_text.failed || self->seen.columns.failed;
    return has_failed ? READ_NO_MEMORY : is_chosen ? READ_ON : READ_REFUSED;
}

void layout_free(layout *self)
{
    byte_buffer_free(&self->comment.line);
    byte_buffer_free(&self->header_text);
    byte_buffer_free(&self->seen.columns);
}
