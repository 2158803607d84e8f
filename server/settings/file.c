/* The settings file: `name = value` lines, for every subcommand or under a [subcommand]. */
#include "base/fault.h"
#include "formats/read/text_file.h"
#include "settings/layers.h"

#include <errno.h>
#include <ini.h>
#include <string.h>

enum { MAX_LINE_BYTES = 8192, MAX_NAME_BYTES = 64, MAX_FILE_BYTES = 64 * 1024 * 1024 };

typedef struct file_reader {
    lis_text unread;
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
    if (reader->failed || reader->unread.length == 0) {
        return NULL;
    }
    reader->line++;
    const lis_text unread = reader->unread;
    const char *end = memchr(unread.data, '\n', unread.length);
    const size_t length = end != NULL ? (size_t)(end - unread.data) + 1 : unread.length;
    if (length >= (size_t)size) {
        reader->failed = !fault(&reader->cause, "the line is too long");
        return NULL;
    }
    memcpy(line, unread.data, length);
    line[length] = '\0';
    reader->unread = (lis_text){unread.data + length, unread.length - length};
    return line;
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

static bool read_text(FILE *file, byte_buffer *text, lis_error *error)
{
    byte_buffer content = {0};
    char block[BUFSIZ];
    for (size_t length; content.length <= MAX_FILE_BYTES && !content.failed &&
                        (length = fread(block, 1, sizeof block, file)) > 0;) {
        byte_buffer_append(&content, block, length);
    }
    const int cause = ferror(file)                      ? errno
                      : content.failed                  ? ENOMEM
                      : content.length > MAX_FILE_BYTES ? EFBIG
                                                        : 0;
    const bool done = cause != 0 ? fault(error, "%s", strerror(cause))
                                 : text_file_decode((lis_text){content.data, content.length},
                                                    MAX_FILE_BYTES, text, error);
    byte_buffer_free(&content);
    return done;
}

bool settings_read_file(settings *values, FILE *file, const char *name, lis_error *error)
{
    /* Debian's inih takes its options at run time. */
    ini_allow_multiline = false;
    ini_allow_inline_comments = false;
    ini_stop_on_first_error = true;
    ini_max_line = MAX_LINE_BYTES;

    byte_buffer text = {0};
    lis_error cause;
    if (!read_text(file, &text, &cause)) {
        byte_buffer_free(&text);
        return fault(error, "cannot read %s: %s", name, cause.message);
    }
    file_reader reader = {.unread = {text.data, text.length}, .values = values};
    int bad_line = ini_parse_stream(next_line, &reader, on_line, &reader);
    settings_free(&reader.unused);
    byte_buffer_free(&text);
    if (bad_line != 0) {
        return fault(error, "%s:%d: expected 'name = value'", name, bad_line);
    }
    return !reader.failed || fault(error, "%s:%d: %s", name, reader.line, reader.cause.message);
}
