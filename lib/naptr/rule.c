#include "naptr/rule.h"

#include "base/text.h"
#include "naptr/message.h"

static lis_text read_string(struct cursor *data)
{
    struct cursor string = cursor_take(data, cursor_u8(data));
    return (lis_text){(const char *)string.at, string.left};
}

static bool is_whole_name(struct cursor name)
{
    return name.left > 0 && wire_length(name.at, name.left) == name.left;
}

/* Takes all up to the next delimiter that no backslash escapes. False when there is none. */
static bool take_part(lis_text *regexp, char delimiter, lis_text *part)
{
    for (size_t at = 0; at < regexp->length; at += regexp->data[at] == '\\' ? 2 : 1) {
        if (regexp->data[at] == delimiter) {
            *part = text_before(*regexp, at);
            *regexp = text_from(*regexp, at + 1);
            return true;
        }
    }
    return false;
}

static bool matches_everything(lis_text pattern)
{
    text_take_prefix(&pattern, TEXT("^"));
    text_take_suffix(&pattern, TEXT("$"));
    if (text_take_prefix(&pattern, TEXT("("))) {
        return text_take_suffix(&pattern, TEXT(")")) && matches_everything(pattern);
    }
    return text_equals(pattern, TEXT(".*")) || text_equals(pattern, TEXT(".+"));
}

/* These return NULL, or why the record is skipped. */

static const char *unescape_uri(struct rule *rule, lis_text escaped, char delimiter)
{
    rule->uri_length = 0;
    for (size_t at = 0; at < escaped.length; at++) {
        if (escaped.data[at] == '\\' && escaped.data[++at] != delimiter) {
            return ascii_is_digit(escaped.data[at]) ? "the URI has a back-reference"
                                                    : "the URI has a stray backslash";
        }
        rule->uri[rule->uri_length++] = escaped.data[at];
    }
    return NULL;
}

static const char *read_terminal(const struct policy *policy, struct rule *rule)
{
    if (rule->regexp.length == 0) {
        return "the flag is u, but there is no regexp";
    }
    const char delimiter = rule->regexp.data[0];
    lis_text rest = text_from(rule->regexp, 1);
    lis_text pattern;
    lis_text uri;
    if (!take_part(&rest, delimiter, &pattern) || !take_part(&rest, delimiter, &uri)) {
        return "the regexp lacks a delimiter; its form is !.*!URI!";
    }
    if (rest.length > 0 && !text_equals(rest, TEXT("i"))) {
        return "the regexp goes on after its third delimiter; its form is !.*!URI!";
    }
    if (!matches_everything(pattern)) {
        return "the pattern is not .* or .+";
    }
    const char *fault = unescape_uri(rule, uri, delimiter);
    return fault ? fault : policy_refuses_uri(policy, (lis_text){rule->uri, rule->uri_length});
}

static const char *find_fault(const struct policy *policy, struct rule *rule)
{
    const bool has_replacement = rule->replacement.left > 1;
    if (!rule->our_service) {
        return "it is for another service";
    }
    if (rule->flags.length > 0 && !text_equals_ignoring_case(rule->flags, TEXT("u"))) {
        return "the flag is neither u nor empty";
    }
    if (rule->regexp.length > 0 && has_replacement) {
        return "it has both a regexp and a replacement";
    }
    if (rule->flags.length > 0) {
        return read_terminal(policy, rule);
    }
    if (rule->regexp.length > 0) {
        return "it has a regexp, but its flag is not u";
    }
    return has_replacement ? NULL : "it has neither a regexp nor a replacement";
}

static void read_naptr(const struct policy *policy, struct cursor data, struct rule *rule)
{
    rule->order = cursor_u16(&data);
    rule->preference = cursor_u16(&data);
    rule->flags = read_string(&data);
    rule->service = read_string(&data);
    rule->regexp = read_string(&data);
    rule->replacement = data;
    if (!is_whole_name(data)) {
        return;
    }
    rule->our_service = policy_wants_service(policy, rule->service);
    rule->verdict = find_fault(policy, rule);
    if (rule->verdict != NULL) {
        rule->kind = RULE_SKIPPED;
    } else if (rule->flags.length > 0) {
        rule->kind = RULE_URI;
        rule->verdict = "it gives a URI";
    } else {
        rule->kind = RULE_DELEGATION;
        rule->verdict = "it leads to another name";
    }
}

struct rule_reader rule_reader_over(const struct policy *policy, const uint8_t *records,
                                    size_t length)
{
    struct rule_reader reader = {policy, cursor_over(records, length), false};
    reader.is_alias = cursor_u8(&reader.records) == RECORDS_ALIAS;
    return reader;
}

bool rule_read_next(struct rule_reader *reader, struct rule *rule)
{
    struct cursor *records = &reader->records;
    if (records->left == 0) {
        return false;
    }
    rule->kind = RULE_MALFORMED;
    rule->verdict = "it is malformed";
    rule->our_service = false;
    if (!reader->is_alias) {
        read_naptr(reader->policy, cursor_take(records, cursor_u16(records)), rule);
        return true;
    }
    rule->replacement = cursor_take(records, records->left);
    if (is_whole_name(rule->replacement)) {
        rule->kind = RULE_ALIAS;
        rule->verdict = "it is an alias of another name";
    }
    return true;
}
