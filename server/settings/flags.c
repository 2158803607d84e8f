/* The command line. getopt_long is not used because it accepts abbreviations, which a new flag
 * would one day make ambiguous in someone's script. */
#include "base/fault.h"
#include "settings/layers.h"

#include <string.h>

static bool is_flag(const char *word)
{
    return word[0] == '-' && word[1] != '\0';
}

static bool refuse_unknown(const command *subcommand, const char *flag, size_t length,
                           lis_error *error)
{
    size_t dashes = strspn(flag, "-");
    const setting *meant = setting_nearest(flag + dashes, length - dashes, subcommand->takes);
    if (meant != NULL) {
        return fault(error, "unknown flag %.*s; did you mean --%s?", (int)length, flag,
                     meant->name);
    }
    return fault(error, "unknown flag %.*s; see 'lisfind %s --help'", (int)length, flag,
                 subcommand->name);
}

/* Reads the flag at *word, and steps over its value. */
static bool read_flag(settings *values, char *const **word, lis_error *error)
{
    const char *flag = **word;
    const char *subcommand = values->command->name;
    size_t length = strcspn(flag, "=");
    const char *value = flag[length] == '=' ? flag + length + 1 : NULL;
    bool negated = strncmp(flag, "--no-", 5) == 0;
    size_t start = negated ? 5 : 2;
    const setting *which = flag[1] == '-' ? setting_find(flag + start, length - start) : NULL;

    if (which == NULL || (negated && which->kind != SETTING_SWITCH)) {
        return refuse_unknown(values->command, flag, length, error);
    }
    if ((which->takers & values->command->takes) == 0) {
        return fault(error, "--%s does not apply to %s; see 'lisfind %s --help'", which->name,
                     subcommand, subcommand);
    }
    if (negated && value != NULL) {
        return fault(error, "--no-%s takes no value", which->name);
    }
    if (value == NULL && which->kind == SETTING_SWITCH) {
        value = negated ? "false" : "true";
    } else if (value == NULL) {
        value = *++*word;
        if (value == NULL || strncmp(value, "--", 2) == 0) {
            return fault(error, "--%s needs a value: %s", which->name, which->value_name);
        }
    }
    lis_error cause;
    return settings_take(values, which, FROM_FLAG, value, &cause) ||
           fault(error, "--%s: %s", which->name, cause.message);
}

static bool check_arguments(const settings *values, lis_error *error)
{
    const command *subcommand = values->command;
    if (values->arguments.count < subcommand->least_arguments) {
        return fault(error, "%s needs %s; see 'lisfind %s --help'", subcommand->name,
                     subcommand->arguments, subcommand->name);
    }
    if (values->arguments.count > subcommand->most_arguments) {
        return fault(error, "unexpected argument '%s'; see 'lisfind %s --help'",
                     values->arguments.items[subcommand->most_arguments], subcommand->name);
    }
    return true;
}

bool settings_read_flags(settings *values, char *const *words, lis_error *error)
{
    bool flags_ended = false;
    for (char *const *word = words; *word != NULL; word++) {
        if (flags_ended || !is_flag(*word)) {
            if (!settings_append(values, &values->arguments, *word, strlen(*word))) {
                return fault(error, "out of memory");
            }
        } else if (strcmp(*word, "--") == 0) {
            flags_ended = true;
        } else if (!read_flag(values, &word, error)) {
            return false;
        }
    }
    return check_arguments(values, error);
}
