/* AS data as text. With no header a row is a network, in one cell or two, then the AS, then perhaps
 * a country and a name. */
#include "base/characters.h"
#include "base/fault.h"
#include "formats/asn/readers.h"
#include "formats/tables/role_words.h"
#include "formats/tables/row_network.h"

#include <ctype.h>
#include <string.h>

typedef struct text_reader {
    lis_asn_data *data;
    char delimiter;
    bool has_header;
    bool has_countries; /* with no header: one stands between each AS and its name */
    table_columns columns;
    size_t name_column;
    row_cells cells;
    byte_buffer scratch;
} text_reader;

typedef struct text_entry {
    network range;
    uint32_t number;
    size_t as_column;
    bool has_length_column; /* as in pfx2as */
} text_entry;

/* Of several origins, as in 64500_64501, 64500,64501 or {64500,64501}, the first is the most seen.
 */
static bool origin_parse(lis_text text, uint32_t *number)
{
    *number = 0;
    if (text.length == 0 || as_number_parse(text, true, number)) {
        return true;
    }
    const bool is_set = text.data[0] == '{';
    text = text_after(text, is_set);
    size_t first = text.length;
    for (size_t i = text.length; i-- > 0;) {
        if (text.data[i] == '_' || text.data[i] == ',' || text.data[i] == '}') {
            first = i;
        }
    }
    return as_number_parse(text_up_to(text, first), true, number);
}

static bool read_bare_network(const row_cells *cells, text_entry *entry, lis_error *error)
{
    const lis_text first = text_at(cells, 1);
    const lis_text second = text_at(cells, 2);
    const lis_text third = text_at(cells, 3);
    unsigned length = 0;
    uint32_t number = 0;
    lis_error cause;
    bool is_sound = true;
    if (isdigit((unsigned char)*second.data) && find_byte(second, '.') == NULL &&
        find_byte(second, ':') == NULL && (third.length == 0 || !origin_parse(third, &number))) {
        /* One address and its AS. A small number is rather the length of a row that was cut. */
        return length_parse(second, &length) == LENGTH_NONE ||
               fault(error, "the row has a network and a length, but no AS");
    }
    if (as_number_parse(second, false, &number)) {
        return true;
    }
    entry->as_column = 3;
    if (is_plain_mask(second) && !is_word(second, "255.255.255.255")) {
        length_parse(second, &length);
        is_sound = network_of_length(&entry->range.first, length, &entry->range, &cause);
    } else if (second.length <= strlen("2.40E+01") &&
               length_parse(second, &length) == LENGTH_NUMBER) {
        entry->has_length_column = true;
        is_sound = network_of_length(&entry->range.first, length, &entry->range, &cause);
    } else {
        is_sound = network_between(first, second, &entry->range, &cause);
    }
    return is_sound || fault(error, "\"%s\" with \"%s\": %s", excerpt_of(first).text,
                             excerpt_of(second).text, cause.message);
}

static bool read_network(const text_reader *self, text_entry *entry, lis_error *error)
{
    const row_cells *cells = &self->cells;
    entry->has_length_column = self->has_header && column_with(&self->columns, ROLE_LENGTH) != 0;
    if (self->has_header) {
        entry->as_column = self->columns.as;
        return row_network(cells, self->columns.network, self->columns.roles, &entry->range, error);
    }
    lis_error cause;
    entry->as_column = 2;
    if (!network_parse(text_at(cells, 1), &entry->range, &cause)) {
        return fault(error, "\"%s\": %s", excerpt_of(text_at(cells, 1)).text, cause.message);
    }
    return !entry->range.is_bare || cells->count < 2 || read_bare_network(cells, entry, error);
}

static bool read_entry(text_reader *self, row line, text_entry *entry, lis_error *error)
{
    line.delimiter = self->delimiter;
    row_split(&line, &self->cells);
    if (!read_network(self, entry, error)) {
        return false;
    }
    const lis_text as = text_at(&self->cells, entry->as_column);
    if (as.length == 0 && cell_at(&line, entry->as_column - 1).end == end_of(line.text)) {
        return fault(error, "the row ends before its AS");
    }
    const char *comma = find_byte(as, ',');
    if (comma != NULL && comma - as.data <= 3 && (end_of(as) - comma) % 4 == 0 &&
        as.data[0] != '{' && !entry->has_length_column) {
        return fault(error, "\"%s\" could be one AS or several; write it without commas",
                     excerpt_of(as).text);
    }
    return origin_parse(as, &entry->number) ||
           fault(error, "\"%s\": not an AS, such as 64500 or AS64500", excerpt_of(as).text);
}

/* Vendors do not quote TSV, so there a quote that opens a name must not swallow the next lines. */
static char line_delimiter(char delimiter)
{
    return (char)(delimiter == '\t' || delimiter == ' ' ? NO_DELIMITER : delimiter);
}

static bool names_as(const row_cells *cells)
{
    for (size_t column = 1; cells->count > 1 && column <= cells->count; column++) {
        if (role_of_heading(text_at(cells, column)) == ROLE_AS) {
            return true;
        }
    }
    return false;
}

/* Moves past the header, if one stands above the first network. */
static void skip_header(text_reader *self, row_cursor *rows)
{
    self->has_header = false;
    row_cursor ahead = *rows;
    row next;
    for (size_t i = 0; i < SAMPLE_ROWS && !self->has_header && row_read(&ahead, &next) == ROW_READ;
         i++) {
        row_split(&next, &self->cells);
        if (find_network_cell(&self->cells) != 0) {
            return;
        }
        table_columns *columns = &self->columns;
        self->has_header = self->delimiter != ' ' && names_as(&self->cells) &&
                           roles_from_header(&self->cells, ahead, columns) && columns->network != 0;
    }
    if (self->has_header) {
        *rows = ahead;
        self->name_column = column_with(&self->columns, ROLE_AS_NAME);
        if (self->name_column == 0) {
            self->name_column = column_with(&self->columns, ROLE_NAME);
        }
    }
}

static bool is_country(lis_text text)
{
    return text.length == 0 || is_word(text, "None") || is_word(text, "Unknown") ||
           (text.length == 2 && isupper((unsigned char)text.data[0]) &&
            isupper((unsigned char)text.data[1]));
}

/* Sets the reader up for this delimiter, and says how well the sample then reads. */
static size_t try_delimiter(text_reader *self, row_cursor *rows, char delimiter)
{
    self->delimiter = rows->delimiter = delimiter;
    skip_header(self, rows);
    rows->delimiter = line_delimiter(delimiter);
    size_t score = self->has_header;
    bool all_are_countries = true;
    bool has_more = false;
    row_cursor ahead = *rows;
    row next;
    for (size_t i = 0; i < SAMPLE_ROWS && row_read(&ahead, &next) == ROW_READ; i++) {
        text_entry entry;
        const bool is_read = read_entry(self, next, &entry, NULL);
        score += is_read + (self->cells.count > 1 && looks_like_network(text_at(&self->cells, 1)));
        if (is_read) {
            all_are_countries &= is_country(text_at(&self->cells, entry.as_column + 1));
            has_more |= self->cells.count > entry.as_column + 1;
        }
    }
    self->has_countries = all_are_countries && has_more;
    return score;
}

static char choose_delimiter(text_reader *self, row_cursor start)
{
    char chosen = ',';
    size_t best = 0;
    for (const char *each = DELIMITERS " "; *each != '\0'; each++) {
        row_cursor rows = start;
        const size_t score = try_delimiter(self, &rows, *each);
        if (score > best) {
            best = score;
            chosen = *each;
        }
    }
    return chosen;
}

static lis_text name_of(text_reader *self, const text_entry *entry)
{
    const row_cells *cells = &self->cells;
    const size_t column =
        self->has_header ? self->name_column : entry->as_column + 1 + self->has_countries;
    if (column == 0 || column > cells->count) {
        return (lis_text){"", 0};
    }
    if (self->delimiter == ' ' && !cells->cells[column].is_quoted) {
        return text_between(text_at(cells, column).data, cells->cells[cells->count].end);
    }
    return cell_value(&cells->cells[column], &self->scratch);
}

static bool add_rows(text_reader *self, table_text *text, lis_error *error)
{
    row_cursor *rows = &text->rows;
    if (rows->delimiter == NO_DELIMITER) {
        rows->delimiter = choose_delimiter(self, *rows);
    }
    try_delimiter(self, rows, rows->delimiter);
    row next;
    read_status status;
    while ((status = table_text_read(text, &next, error)) == READ_ON) {
        text_entry entry;
        lis_error cause;
        if (!read_entry(self, next, &entry, &cause) ||
            !lis_asn_data_add(self->data, &entry.range.first, &entry.range.last, entry.number,
                              name_of(self, &entry), &cause)) {
            return fault(error, "%s:%zu: %s", text->name, next.line, cause.message);
        }
    }
    return status == READ_ENDED &&
           (!self->scratch.failed || fault(error, "%s: out of memory", text->name));
}

bool asn_read_text(lis_asn_data *data, const char *name, const file_copy *file, lis_error *error)
{
    lis_error cause;
    if (!lis_asn_data_begin_file(data, name, file->modified_at, &cause)) {
        return fault(error, "%s: %s", name, cause.message);
    }
    table_text text = {.name = name, .data = file->bytes};
    text_reader self = {.data = data};
    const bool is_read = table_text_open(&text, error) && add_rows(&self, &text, error);
    table_text_close(&text);
    byte_buffer_free(&self.scratch);
    return is_read;
}
