/* The one definition of every setting, from which come the parser, --help, the man page, bash
 * completion, the sample settings file and the manual. All of it is constant. */
#ifndef LISFIND_SETTINGS_TABLE_H
#define LISFIND_SETTINGS_TABLE_H

#include "settings/settings.h"

#include <stdio.h>

typedef enum setting_kind {
    SETTING_SWITCH, /* bool */
    SETTING_NUMBER, /* an unsigned integer */
    SETTING_SIZE,   /* the same, with K, M or G */
    SETTING_CHOICE, /* an enum, in the order of the words in value_name, such as "a|b|c" */
    SETTING_TEXT,   /* const char * */
    SETTING_PATH,   /* const char * */
    SETTING_LIST    /* lis_strings */
} setting_kind;

typedef struct setting {
    const char *name;
    const char *value_name; /* NULL for a switch */
    const char *help;
    const char *unset;   /* describes the default, where its value alone would not */
    const char *heading; /* set on the first of a group */
    size_t offset;       /* in `settings` */
    size_t width;
    uint64_t least;
    uint64_t most;
    setting_kind kind;
    unsigned takers; /* FOR_* */
    bool reloads;    /* on SIGHUP */
    bool may_be_empty;
} setting;

extern const setting setting_table[];
extern const size_t setting_count;

enum { SETTING_VARIABLE_SIZE = 64 };

const setting *setting_find(const char *name, size_t length);
/* The setting of one of `takers` that a misspelt name most likely meant, or NULL. */
const setting *setting_nearest(const char *name, size_t length, unsigned takers);
/* LISFIND_CACHE_SIZE for cache-size. */
void setting_variable(const setting *which, char name[SETTING_VARIABLE_SIZE]);
/* Stores the value, or appends it to a list. The error does not name the setting. */
bool setting_assign(const setting *which, settings *values, const char *text, size_t length,
                    lis_error *error);
void setting_clear_list(const setting *which, settings *values);
bool setting_is_equal(const setting *which, const settings *first, const settings *second);
/* As it would be written in the settings file; nothing for a text or a list that is not set. */
void setting_print(FILE *out, const setting *which, const settings *values);

#endif
