#include "formats/tables/prefix_table.h"

#include "base/characters.h"
#include "base/fault.h"
#include "formats/read/decoder.h"
#include "formats/read/headings.h"
#include "formats/read/rows.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

enum { FILE_LIMIT = 1 << 30, SAMPLE_ROWS = 100 };

typedef struct table_shape {
    size_t prefix_column; /* both 0 without a header: each row is then told by its cells */
    size_t uri_column;
    size_t width; /* cells that a row may fill without its URI being in doubt */
} table_shape;

static size_t find_cell(const row *of, column_kind kind, size_t other_than)
{
    for (cell each = {0}; cell_next(of, &each);) {
        if (each.number != other_than && looks_like(each.text, kind)) {
            return each.number;
        }
    }
    return 0;
}

static bool is_data(const row *of)
{
    return find_cell(of, COLUMN_OF_PREFIXES, 0) != 0 || find_cell(of, COLUMN_OF_URIS, 0) != 0;
}

/* The column whose heading fits best, or 0 for none or a tie. */
static size_t find_heading(const row *of, column_kind kind)
{
    size_t found = 0;
    unsigned best = 0;
    for (cell each = {0}; cell_next(of, &each);) {
        const heading verdict = heading_judge(each.text, kind);
        const unsigned rank = verdict.fits + 2U * verdict.is_specific + verdict.is_familiar;
        found = rank > best ? each.number : rank == best ? 0 : found;
        best = rank > best ? rank : best;
    }
    return found;
}

static size_t last_filled(const row *of)
{
    size_t last = 0;
    for (cell each = {0}; cell_next(of, &each);) {
        last = each.text.length > 0 ? each.number : last;
    }
    return last;
}

/* Moves past the last header above the data, and so past any titles. */
static table_shape skip_header(row_cursor *rows)
{
    table_shape shape = {0};
    row next;
    for (row_cursor ahead = *rows; row_read(&ahead, &next) == ROW_READ && !is_data(&next);) {
        const size_t prefix = find_heading(&next, COLUMN_OF_PREFIXES);
        const size_t uri = find_heading(&next, COLUMN_OF_URIS);
        if (prefix != 0 && uri != 0 && prefix != uri) {
            shape = (table_shape){prefix, uri, last_filled(&next)};
            *rows = ahead;
        }
    }
    return shape;
}

static char choose_delimiter(row_cursor text)
{
    char chosen = ',';
    size_t best = 0;
    for (const char *each = DELIMITERS; *each != '\0'; each++) {
        row_cursor rows = text;
        rows.delimiter = *each;
        size_t score = skip_header(&rows).width > 0;
        row next;
        for (size_t i = 0; i < SAMPLE_ROWS && row_read(&rows, &next) == ROW_READ; i++) {
            score += find_cell(&next, COLUMN_OF_PREFIXES, 0) != 0 &&
                     find_cell(&next, COLUMN_OF_URIS, 0) != 0;
        }
        if (score > best) {
            best = score;
            chosen = *each;
        }
    }
    return chosen;
}

/* Whether the URI and the next cell, read together, are a URI too. */
static bool may_go_on(const row *of, const cell *uri)
{
    cell next = *uri;
    return !uri->is_quoted && cell_next(of, &next) && next.text.length > 0 &&
           !looks_like(next.text, COLUMN_OF_PREFIXES) &&
           lis_uri_fault(uri->text.data, (size_t)(end_of(next.text) - uri->text.data)) == NULL;
}

/* Without a header, a row whose notes cannot be part of its URI shows how wide the table is. */
static size_t infer_width(row_cursor rows)
{
    row next;
    for (size_t i = 0; i < SAMPLE_ROWS && row_read(&rows, &next) == ROW_READ; i++) {
        const cell uri = cell_at(&next, find_cell(&next, COLUMN_OF_URIS, 0));
        if (uri.number != 0 && last_filled(&next) > uri.number && !may_go_on(&next, &uri)) {
            return last_filled(&next);
        }
    }
    return 0;
}

static bool find_columns(const row *data, table_shape *shape, lis_error *error)
{
    const size_t prefix = find_cell(data, COLUMN_OF_PREFIXES, 0);
    const size_t uri = find_cell(data, COLUMN_OF_URIS, 0);
    if (last_filled(data) < 2) {
        return fault(error, "\"%s\" is not prefix,uri", excerpt_of(data->text).text);
    }
    if (find_cell(data, COLUMN_OF_PREFIXES, prefix) != 0) {
        return fault(error, "two cells hold a prefix; add a header that names one \"prefix\"");
    }
    if (find_cell(data, COLUMN_OF_URIS, uri) != 0) {
        return fault(error, "two cells hold a URI; give each a line of its own, best first");
    }
    shape->prefix_column = prefix != 0 ? prefix : uri > 1 ? uri - 1 : uri + 1;
    shape->uri_column = uri != 0 ? uri : shape->prefix_column + 1;
    return true;
}

static bool add_row(lis_table *table, const row *data, table_shape shape, lis_error *error)
{
    if (shape.prefix_column == 0 && !find_columns(data, &shape, error)) {
        return false;
    }
    const lis_text prefix_text = cell_at(data, shape.prefix_column).text;
    const cell uri = cell_at(data, shape.uri_column);
    lis_prefix prefix;
    lis_error cause;
    if (!lis_prefix_parse(prefix_text.data, prefix_text.length, &prefix, &cause)) {
        return fault(error, "\"%s\": %s", excerpt_of(prefix_text).text, cause.message);
    }
    if (last_filled(data) > shape.width && may_go_on(data, &uri)) {
        return fault(error,
                     "the text after \"%s\" could be more of the URI or another column; put the "
                     "URI in quotes, or add a header that names each column",
                     excerpt_of(uri.text).text);
    }
    return lis_table_add(table, &prefix, uri.text.data, uri.text.length, &cause) ||
           fault(error, "\"%s\": %s", excerpt_of(uri.text).text, cause.message);
}

static bool add_rows(lis_table *table, const char *name, lis_text text, lis_error *error)
{
    row_cursor rows = {text.data, end_of(text), true, NO_DELIMITER, 1};
    if (rows_find_start(&rows) && rows.delimiter == NO_DELIMITER) {
        rows.delimiter = choose_delimiter(rows);
    }
    table_shape shape = skip_header(&rows);
    shape.width = shape.width > 0 ? shape.width : infer_width(rows);

    row next;
    row_status status;
    while ((status = row_read(&rows, &next)) == ROW_READ) {
        lis_error cause;
        if (!add_row(table, &next, shape, &cause)) {
            return fault(error, "%s:%zu: %s", name, next.line, cause.message);
        }
    }
    return status == ROW_NONE || fault(error, "%s:%zu: " BAD_QUOTE_CAUSE, name, rows.line);
}

static bool decode(const char *name, lis_text data, byte_buffer *text, lis_error *error)
{
    decoder input = {0};
    decoder_feed(&input, data, true);
    lis_error cause = {"out of memory"};
    bool is_sound = true;
    while (is_sound && !input.is_final) {
        is_sound = decoder_extend(&input, &cause) == READ_ON;
        if (is_sound) {
            byte_buffer_append(text, input.at, (size_t)(input.end - input.at));
            input.at = input.end;
        }
    }
    decoder_free(&input);
    return (is_sound && !text->failed) || fault(error, "%s: %s", name, cause.message);
}

lis_table *prefix_table_parse(const char *name, const char *data, size_t length, lis_error *error)
{
    byte_buffer text = {0};
    lis_table *table = lis_table_new();
    const bool is_read = (table != NULL || fault(error, "%s: out of memory", name)) &&
                         decode(name, (lis_text){data, length}, &text, error) &&
                         add_rows(table, name, (lis_text){text.data, text.length}, error) &&
                         (lis_table_seal(table) || fault(error, "%s: out of memory", name));
    byte_buffer_free(&text);
    if (!is_read) {
        lis_table_free(table);
        return NULL;
    }
    return table;
}

/* Returns 0 or an errno value. */
static int read_file(FILE *file, byte_buffer *bytes)
{
    while (!feof(file)) {
        if (bytes->length > FILE_LIMIT) {
            return EFBIG;
        }
        char *room = byte_buffer_reserve(bytes, DECODER_STEP);
        if (room == NULL) {
            return ENOMEM;
        }
        bytes->length += fread(room, 1, DECODER_STEP, file);
        if (ferror(file)) {
            return errno;
        }
    }
    return 0;
}

lis_table *prefix_table_load(const char *path, lis_error *error)
{
    const bool is_standard_input = strcmp(path, "-") == 0;
    const char *name = is_standard_input ? "standard input" : path;
    FILE *file = is_standard_input ? stdin : fopen(path, "rbe");
    byte_buffer bytes = {0};
    const int failure = file == NULL ? errno : read_file(file, &bytes);
    if (file != NULL && !is_standard_input) {
        fclose(file);
    }
    lis_table *table = NULL;
    if (failure != 0) {
        fault(error, "%s: %s", name, strerror(failure));
    } else {
        table = prefix_table_parse(name, bytes.data, bytes.length, error);
    }
    byte_buffer_free(&bytes);
    return table;
}
