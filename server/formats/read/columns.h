/* Which column holds the entries, judged from a survey of the first rows. It serves delimited
 * tables and JSON objects alike. Columns are numbered from 1. */
#ifndef LISFIND_FORMATS_READ_COLUMNS_H
#define LISFIND_FORMATS_READ_COLUMNS_H

#include "base/byte_buffer.h"
#include "formats/read/options.h"

enum { MAX_COLUMNS = 16384 }; /* as in Excel; later ones are never chosen */

/* The caller's choice of column: by name, by number, or neither. */
typedef struct column_wish {
    column_kind kind;
    lis_text name;
    size_t number;
} column_wish;

column_wish column_wish_of(const read_options *options);

static inline bool column_is_wished(const column_wish *wish)
{
    return wish->name.length > 0 || wish->number > 0;
}

typedef enum column_content { COLUMN_IS_EMPTY, COLUMN_HAS_TEXT, COLUMN_HAS_VALUES } column_content;

typedef struct column {
    size_t number;
    lis_text name; /* borrowed: the heading or, while the sample lasts, a cell to know it by */
    bool has_heading;
    column_content content;
    bool is_filled;    /* in a row that is no wider than the header */
    bool holds_values; /* in such rows or, if they leave it empty, by its heading */
    bool is_watched;   /* a value here in a later row makes the input ambiguous */
} column;

/* All zero is an empty survey. The owner frees `columns`. */
typedef struct survey {
    byte_buffer columns;
    size_t count;
} survey;

/* Adds columns up to that one as needed. NULL past MAX_COLUMNS, or when `columns` has failed. */
column *survey_reach(survey *self, size_t number);
/* NULL for a column that the survey does not have. */
column *survey_column(const survey *self, size_t number);
void column_add_cell(column *self, lis_text text, column_kind kind);

typedef struct column_choice {
    size_t number;
    bool is_inferred; /* by its cells alone, so a value in any other column refuses the input */
    bool has_watched; /* some columns are marked `is_watched` */
} column_choice;

/* `is_early`: the sample was cut short, so later rows may overturn what it shows. */
bool columns_choose(survey *seen, const column_wish *wish, bool is_early, column_choice *choice,
                    refusal *error);
/* Says that both could hold the entries. Returns false. */
bool columns_refuse_both(column one, column other, column_kind kind, refusal *error);

#endif
