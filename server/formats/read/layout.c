#include "formats/read/layout.h"

#include "base/characters.h"
#include "base/fault.h"
#include "formats/read/columns.h"

#include <string.h>

/* The caller's choice of column: by name, by number, or neither. */
typedef struct column_choice {
    column_kind kind;
    lis_text name;
    size_t number;
} column_choice;

/* The entry of a line in a list, without a comment after it. */
static cell entry_of_line(const row *line, column_kind kind)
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

bool layout_take_sample(row_cursor *text, column_kind kind)
{
    const bool is_full = text->end - text->at > LAYOUT_SAMPLE_BYTES;
    if (is_full) {
        text->end = text->at + LAYOUT_SAMPLE_BYTES;
        text->is_final = false;
    }
    bool may_be_list = text->delimiter == NO_DELIMITER;
    row_cursor lines = *text;
    lines.delimiter = NO_DELIMITER;
    row line;
    for (size_t count = 1; row_read(&lines, &line) == ROW_READ; count++) {
        may_be_list = may_be_list && !has_delimiter(without_space(line.text));
        if (count == LAYOUT_SAMPLE_LINES ||
            (may_be_list && looks_like(entry_of_line(&line, kind).text, kind))) {
            text->end = lines.at;
            text->is_final = true;
            return true;
        }
    }
    return is_full || text->is_final;
}

/* ---- The header ---- */

typedef struct row_traits {
    size_t cells;
    size_t filled;
    size_t first_value; /* the number of the first cell that looks like an entry, or 0 */
    bool is_header;
} row_traits;

static row_traits traits_of(const row *of, const column_choice *wanted)
{
    row_traits traits = {0};
    bool is_named = false;
    bool has_heading = false;
    bool has_familiar_heading = false;
    for (cell each = {0}; cell_next(of, &each);) {
        traits.cells++;
        traits.filled += each.text.length > 0;
        if (wanted->name.length > 0 && same_letters(each.text, wanted->name)) {
            is_named = true;
        } else if (!looks_like(each.text, wanted->kind)) {
            const heading verdict = heading_judge(each.text, wanted->kind);
            has_heading = has_heading || verdict.fits;
            has_familiar_heading = has_familiar_heading || verdict.is_familiar;
        } else if (traits.first_value == 0) {
            traits.first_value = each.number;
        }
    }
    traits.is_header =
        traits.first_value == 0 &&
        (wanted->name.length > 0 ? is_named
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
static header find_header(row_cursor rows, const column_choice *wanted)
{
    header best = {0};
    size_t fullest_with_value = 0;
    row next;
    while (row_read(&rows, &next) == ROW_READ) {
        const row_traits traits = traits_of(&next, wanted);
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
static uint64_t score(row_cursor rows, const column_choice *wanted)
{
    const bool is_list = rows.delimiter == NO_DELIMITER;
    const header top = find_header(rows, wanted);
    const bool has_header = top.exists && (is_list || top.traits.cells > 1);
    bool has_values = false;
    uint64_t entries = 0; /* rows that give an entry only when read this way */
    uint64_t split_rows = 0;
    row next;
    while (row_read(&rows, &next) == ROW_READ) {
        const row_traits traits = traits_of(&next, wanted);
        const row line = {next.text, NO_DELIMITER, next.line};
        const bool is_entry = looks_like(entry_of_line(&line, wanted->kind).text, wanted->kind);
        has_values = has_values || traits.first_value > 0;
        entries += is_list ? is_entry : !is_entry && traits.first_value > 0;
        split_rows += traits.cells > 1 && (has_header || wanted->number > 0);
    }
    const uint64_t parts[] = {has_header && has_values, entries, has_header, split_rows};
    uint64_t total = 0;
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) {
        total = total * LAYOUT_SAMPLE_BYTES + parts[i];
    }
    return total;
}

static char choose_delimiter(row_cursor sample, const column_choice *wanted)
{
    char chosen = NO_DELIMITER;
    uint64_t best = score(sample, wanted);
    for (const char *each = DELIMITERS; *each != '\0'; each++) {
        if (memchr(sample.at, *each, (size_t)(sample.end - sample.at)) != NULL) {
            sample.delimiter = *each;
            const uint64_t found = score(sample, wanted);
            if (found > best) {
                best = found;
                chosen = *each;
            }
        }
    }
    return chosen;
}

static column_choice choice_of(const layout_options *options)
{
    column_choice wanted = {.kind = options->kind};
    const char *column = options->column == NULL ? "" : options->column;
    const lis_text text = without_space((lis_text){column, strlen(column)});
    for (size_t i = 0; i < text.length; i++) {
        if (text.data[i] < '0' || text.data[i] > '9' || wanted.number > COLUMN_LIMIT) {
            return (column_choice){options->kind, text, 0};
        }
        wanted.number = 10 * wanted.number + (size_t)(text.data[i] - '0');
    }
    wanted.name = wanted.number == 0 ? text : wanted.name;
    return wanted;
}

/* JSON below a title or a comment would split at its commas, and lose most of its addresses. */
static bool holds_no_json(row_cursor rows, lis_error *error)
{
    row next;
    while (rows.delimiter == ',' && row_read(&rows, &next) == ROW_READ) {
        const lis_text text = without_space(next.text);
        if (starts_with(text, "[") || starts_with(text, "{")) {
            const lis_text inside = without_space(text_between(text.data + 1, end_of(text)));
            if (inside.length == 0 || inside.data[0] == '"') {
                return fault(error, "line %zu starts JSON; remove the text above it", next.line);
            }
        }
    }
    return true;
}

bool layout_detect(row_cursor *sample, const layout_options *options, layout *found,
                   lis_error *error)
{
    const column_choice wanted = choice_of(options);
    if (sample->delimiter == NO_DELIMITER) {
        sample->delimiter = choose_delimiter(*sample, &wanted);
    }
    if (!holds_no_json(*sample, error)) {
        return false;
    }
    const header top = find_header(*sample, &wanted);
    if (top.exists) {
        *sample = top.after;
    }
    const row *headings = top.exists ? &top.row : NULL;
    *found = (layout){0};
    if (wanted.name.length > 0) {
        found->column = column_by_name(headings, wanted.name, error);
    } else if (wanted.number > 0) {
        found->column = column_by_number(headings, *sample, wanted.number, error);
    } else if (sample->delimiter == NO_DELIMITER) {
        found->column = 1;
    } else {
        found->column = column_by_content(headings, *sample, wanted.kind, error);
        found->is_inferred = !top.exists;
    }
    return found->column != 0;
}

bool layout_pick(const layout *self, const row *data, column_kind kind, cell *entry,
                 lis_error *error)
{
    if (data->delimiter == NO_DELIMITER) {
        *entry = entry_of_line(data, kind);
        return true;
    }
    *entry = cell_at(data, self->column);
    for (cell other = {0}; self->is_inferred && cell_next(data, &other);) {
        if (other.number != self->column && looks_like(other.text, kind)) {
            return columns_refuse_both(data, self->column, other.number, kind, error);
        }
    }
    return true;
}
