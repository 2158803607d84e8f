/* The settings file: `name = value` lines, for every subcommand or under a [subcommand]. */
#include "base/fault.h"
#include "settings/layers.h"

#include <errno.h>
#include <ini.h>
#include <string.h>

enum { MAX_LINE_BYTES = 8192, MAX_NAME_BYTES = 64 };

typedef struct file_reader {
    FILE *file;
    settings *values;
    settings unused; /* takes what is meant for others, so that every line is checked */
    int line;
    bool failed;
    lis_error cause;
} file_reader;

/* Stands in for fgets, to count lines and to refuse what inih would cut short in silence. */
static char *next_line(char *line, int size, void *context)
{
    file_reader *reader = context;
    if (reader->failed) {
        return NULL;
    }
    reader->line++;
    int length = 0;
    for (int byte = 0; byte != '\n' && (byte = getc(reader->file)) != EOF;) {
        if (byte == '\0' || length == size - 1) {
            reader->failed =
                !fault(&reader->cause, "%s",
                       byte == '\0' ? "the file is not UTF-8 text" : "the line is too long");
            return NULL;
        }
        line[length++] = (char)byte;
    }
    line[length] = '\0';
    return length > 0 ? line : NULL;
}

/* Takes cache_size for cache-size too. */
static const setting *find_key(const char *key)
{
    char name[MAX_NAME_BYTES];
    snprintf(name, sizeof name, "%s", key);
    for (char *mark = strchr(name, '_'); mark != NULL; mark = strchr(mark, '_')) {
        *mark = '-';
    }
    return setting_find(name, strlen(name));
}

/* Drops a comment that follows a space, and then quotes around the whole value. */
static const char *bare_value(settings *owner, const char *value)
{
    size_t length = 0;
    const char *closing = value[0] == '"' ? strchr(value + 1, '"') : NULL;
    for (size_t i = 0; value[i] != '\0'; i++) {
        bool quoted = closing != NULL && value + i < closing;
        if (!quoted && (value[i] == '#' || value[i] == ';') && (i == 0 || i > length)) {
            break;
        }
        if (value[i] != ' ' && value[i] != '\t') {
            length = i + 1;
        }
    }
    if (closing != NULL && closing == value + length - 1) {
        return settings_keep(owner, value + 1, length - 2);
    }
    return settings_keep(owner, value, length);
}

/* The FOR_* bit of a section's subcommand, or 0. */
static unsigned taker_of(const char *section)
{
    static const struct {
        const char *name;
        unsigned taker;
    } sections[] = {
        {"serve", FOR_SERVE}, {"lookup", FOR_LOOKUP}, {"zone", FOR_ZONE}, {"self", FOR_SELF}};
    for (size_t i = 0; i < sizeof sections / sizeof *sections; i++) {
        if (strcmp(sections[i].name, section) == 0) {
            return sections[i].taker;
        }
    }
    return 0;
}

static bool take_line(file_reader *reader, const char *section, const char *key, const char *value)
{
    const unsigned only_for = taker_of(section);
    const setting *which = find_key(key);
    if (section[0] != '\0' && only_for == 0) {
        return fault(&reader->cause, "the section [%s] is not serve, lookup, zone or self",
                     section);
    }
    if (which == NULL) {
        const setting *meant = setting_nearest(key, strlen(key), ~0U);
        return meant != NULL ? fault(&reader->cause, "unknown setting '%s'; did you mean %s?", key,
                                     meant->name)
                             : fault(&reader->cause, "unknown setting '%s'", key);
    }
    if (which->offset == offsetof(settings, config_file)) {
        return fault(&reader->cause, "one settings file cannot name another");
    }
    unsigned takers = which->takers & (only_for != 0 ? only_for : ~0U);
    if (takers == 0) {
        return fault(&reader->cause, "%s does not apply to %s", which->name, section);
    }
    lis_error cause = {"out of memory"};
    const char *text = bare_value(&reader->unused, value);
    bool done = text != NULL && setting_assign(which, &reader->unused, text, strlen(text), &cause);
    if (done && (takers & reader->values->command->takes) != 0) {
        done = settings_take(reader->values, which, only_for != 0 ? FROM_FILE_SECTION : FROM_FILE,
                             text, &cause);
    }
    return done || fault(&reader->cause, "%s: %s", which->name, cause.message);
}

static int on_line(void *context, const char *section, const char *key, const char *value)
{
    file_reader *reader = context;
    reader->failed = !take_line(reader, section, key, value);
    return 1;
}

bool settings_read_file(settings *values, FILE *file, const char *name, lis_error *error)
{
    /* Debian's inih takes its options at run time. */
    ini_allow_multiline = false;
    ini_allow_inline_comments = false;
    ini_stop_on_first_error = true;
    ini_max_line = MAX_LINE_BYTES;

    file_reader reader = {.file = file, .values = values};
    int bad_line = ini_parse_stream(next_line, &reader, on_line, &reader);
    int read_error = ferror(file) ? errno : 0;
    settings_free(&reader.unused);
    if (read_error != 0) {
        return fault(error, "cannot read %s: %s", name, strerror(read_error));
    }
    if (bad_line != 0) {
        return fault(error, "%s:%d: expected 'name = value'", name, bad_line);
    }
    return !reader.failed || fault(error, "%s:%d: %s", name, reader.line, reader.cause.message);
}
