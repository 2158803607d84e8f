#include "formats/read/rows.h"

#include "base/characters.h"

#include <string.h>

#if defined(__SSE2__)
#include <emmintrin.h>
#endif

/* The first delimiter or line end, or `end`. */
static const char *find_stop(const char *at, const char *end, char delimiter)
{
#if defined(__SSE2__)
    for (; (size_t)(end - at) >= sizeof(__m128i); at += sizeof(__m128i)) {
        const __m128i bytes = _mm_loadu_si128((const __m128i *)at);
        const __m128i line_ends = _mm_or_si128(_mm_cmpeq_epi8(bytes, _mm_set1_epi8('\n')),
                                               _mm_cmpeq_epi8(bytes, _mm_set1_epi8('\r')));
        const int stops = _mm_movemask_epi8(
            _mm_or_si128(line_ends, _mm_cmpeq_epi8(bytes, _mm_set1_epi8(delimiter))));
        if (stops != 0) {
            return at + __builtin_ctz((unsigned)stops);
        }
    }
#endif
    while (at < end && *at != delimiter && !is_line_end(*at)) {
        at++;
    }
    return at;
}

/* The quote that closes the one just before `at`, or `end`. */
static const char *find_closing_quote(const char *at, const char *end)
{
    while ((at = memchr(at, '"', (size_t)(end - at))) != NULL) {
        if (at + 1 == end || at[1] != '"') {
            return at;
        }
        at += 2;
    }
    return end;
}

/* Reads the cell at `at`. Returns false for a quote that is still open at `end`, or that closes
 * on a later line in the middle of a cell. */
static bool scan_cell(const char *at, const char *end, char delimiter, cell *found)
{
    const char *stop = find_stop(at, end, delimiter);
    found->text = without_space(text_between(at, stop));
    found->end = stop;
    found->is_quoted = false;
    const char *start = found->text.data;
    /* ="text" is how exports keep a spreadsheet from reading a cell as a number. */
    const char *open = start + (found->text.length > 1 && *start == '=');
    if (found->text.length == 0 || *open != '"') {
        return true;
    }

    const char *limit = delimiter == NO_DELIMITER ? stop : end;
    const char *close = find_closing_quote(open + 1, limit);
    if (close == limit) {
        found->end = limit;
        return delimiter == NO_DELIMITER;
    }
    found->end = find_stop(close, end, delimiter);
    found->is_quoted = without_space(text_between(close + 1, found->end)).length == 0;
    found->text = without_space(found->is_quoted ? text_between(open + 1, close)
                                                 : text_between(start, found->end));
    return found->is_quoted || find_stop(open, close, NO_DELIMITER) == close;
}

/* A line that starts with '#' is a comment, unless that is a spreadsheet's error value (#N/A) or a
 * row number (#1001,...). */
static bool is_comment(lis_text line, char delimiter)
{
    static const char *const errors[] = {"#N/A",    "#REF!",  "#VALUE!", "#NAME?",
                                         "#DIV/0!", "#NULL!", "#NUM!"};
    const lis_text text = without_leading_space(line);
    if (text.length == 0 || text.data[0] != '#' ||
        find_stop(line.data, text.data, delimiter) < text.data) {
        return false;
    }
    for (size_t i = 0; i < sizeof errors / sizeof *errors; i++) {
        if (starts_with(text, errors[i])) {
            return false;
        }
    }
    const char *at = text.data + 1;
    while (at < end_of(text) && *at >= '0' && *at <= '9') {
        at++;
    }
    const bool is_numbering = end_of(text) - at > 1 && at[0] != '\0' &&
                              strchr(DELIMITERS, at[0]) != NULL && at[1] != at[0];
    return !is_numbering;
}

static void advance(row_cursor *cursor, const char *to)
{
    for (const char *at = cursor->at; at < to && (at = find_stop(at, to, NO_DELIMITER)) < to;
         at++) {
        cursor->line += *at == '\n' || at + 1 == cursor->end || at[1] != '\n';
    }
    cursor->at = to;
}

/* Finds the end of the row at the cursor, its width, and whether any cell has text. */
static row_status scan_row(const row_cursor *cursor, const char **end, size_t *width,
                           bool *has_text)
{
    *width = 0;
    cell next = {0};
    for (const char *at = cursor->at;; at = next.end + 1) {
        const bool is_sound = scan_cell(at, cursor->end, cursor->delimiter, &next);
        if (next.end == cursor->end && !cursor->is_final) {
            return ROW_NONE;
        }
        if (!is_sound) {
            return ROW_BAD_QUOTE;
        }
        ++*width;
        *has_text = *has_text || next.text.length > 0;
        if (next.end == cursor->end || is_line_end(*next.end)) {
            *end = next.end;
            return ROW_READ;
        }
    }
}

row_status row_read_with_width(row_cursor *cursor, row *next, size_t *width)
{
    while (cursor->at < cursor->end) {
        const char *start = cursor->at;
        const char *end = find_stop(start, cursor->end, NO_DELIMITER);
        const bool may_be_half_of_crlf = *start == '\r' && start + 1 == cursor->end;
        if (!cursor->is_final && (end == cursor->end || may_be_half_of_crlf)) {
            return ROW_NONE;
        }
        if (end == start) {
            advance(cursor, start + 1);
            continue;
        }
        bool has_text = false;
        if (!is_comment(text_between(start, end), cursor->delimiter)) {
            const row_status status = scan_row(cursor, &end, width, &has_text);
            if (status != ROW_READ) {
                return status;
            }
        }
        *next = (row){text_between(start, end), cursor->delimiter, cursor->line};
        advance(cursor, end);
        if (has_text) {
            return ROW_READ;
        }
    }
    return ROW_NONE;
}

row_status row_read(row_cursor *cursor, row *next)
{
    size_t width = 0;
    return row_read_with_width(cursor, next, &width);
}

size_t row_width(const row *of)
{
    cell each = {0};
    while (cell_next(of, &each)) {
    }
    return each.number;
}

static char declared_delimiter(const row *first)
{
    const size_t lead = strlen("sep=");
    const lis_text text = without_quotes(without_leading_space(first->text));
    if (text.length <= lead || !starts_with(text, "sep=")) {
        return NO_DELIMITER;
    }
    const char delimiter = text.data[lead];
    for (size_t i = lead; i < text.length; i++) {
        if (text.data[i] != delimiter && text.data[i] != ' ') {
            return NO_DELIMITER;
        }
    }
    return (char)(delimiter == '"' ? NO_DELIMITER : delimiter);
}

bool rows_find_start(row_cursor *cursor)
{
    row first;
    if (row_read(cursor, &first) != ROW_READ) {
        return false;
    }
    cursor->delimiter = declared_delimiter(&first);
    if (cursor->delimiter == NO_DELIMITER) {
        cursor->at = first.text.data;
    }
    return true;
}

bool cell_next(const row *of, cell *current)
{
    if (current->end == end_of(of->text)) {
        return false;
    }
    const char *start = current->number++ == 0 ? of->text.data : current->end + 1;
    scan_cell(start, end_of(of->text), of->delimiter, current);
    return true;
}

cell cell_at(const row *of, size_t number)
{
    cell each = {0};
    while (cell_next(of, &each)) {
        if (each.number == number) {
            return each;
        }
    }
    return (cell){.text = {each.end, 0}, .end = each.end, .number = number};
}

lis_text cell_take_run(const cell *self, lis_text *rest)
{
    const char *quote = self->is_quoted ? find_byte(*rest, '"') : NULL;
    const lis_text run = quote != NULL ? text_between(rest->data, quote + 1) : *rest;
    *rest = text_after(*rest, run.length);
    *rest = text_after(*rest, rest->length > 0 && rest->data[0] == '"');
    return run;
}

void cell_append_value(const cell *self, byte_buffer *out)
{
    for (lis_text rest = self->text; rest.length > 0;) {
        const lis_text run = cell_take_run(self, &rest);
        byte_buffer_append(out, run.data, run.length);
    }
}

lis_text cell_value(const cell *self, byte_buffer *scratch)
{
    if (!self->is_quoted || find_byte(self->text, '"') == NULL) {
        return self->text;
    }
    scratch->length = 0;
    cell_append_value(self, scratch);
    return scratch->failed ? self->text : text_of_buffer(scratch);
}
