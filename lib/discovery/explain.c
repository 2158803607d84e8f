#include "discovery/explain.h"

#include "naptr/rule.h"

#include <stdalign.h>
#include <stdio.h>
#include <stdlib.h>

/* Whoever holds an address writes its records, so an explanation is bounded. */
enum {
    MAX_STEPS = 255,
    RECORD_TEXT_SIZE = 32 + 3 * 4 * UINT8_MAX + NAME_TEXT_SIZE,
    MAX_RECORD_SPACE = 1 << 18,
    STEP_SPACE = sizeof(lis_step) + sizeof(lis_step_record) + NAME_TEXT_SIZE + 64,
};

struct traced_step {
    struct walk_step step;
    struct dns_name name;
};

void explanation_note(struct explanation *explanation, const struct walk_step *step)
{
    if (explanation->traced == NULL) {
        explanation->traced = malloc(MAX_STEPS * sizeof *explanation->traced);
    }
    if (explanation->traced != NULL && explanation->count < MAX_STEPS) {
        explanation->traced[explanation->count++] = (struct traced_step){*step, *step->name};
    }
}

void explanation_destroy(struct explanation *explanation)
{
    free(explanation->traced);
    free(explanation->space);
}

static void *take_space(struct explanation *explanation, size_t bytes)
{
    void *taken = explanation->space + explanation->used;
    explanation->used += (bytes + alignof(lis_step) - 1) / alignof(lis_step) * alignof(lis_step);
    return taken;
}

static const char *keep(struct explanation *explanation, const char *text)
{
    const size_t size = strlen(text) + 1;
    return memcpy(take_space(explanation, size), text, size);
}

static char *put_string(char *out, lis_text string)
{
    *out++ = '"';
    for (size_t i = 0; i < string.length; i++) {
        const unsigned c = (uint8_t)string.data[i];
        out += sprintf(out,
                       c < ' ' || c > '~'      ? "\\%03u"
                       : c == '"' || c == '\\' ? "\\%c"
                                               : "%c",
                       c);
    }
    return stpcpy(out, "\" ");
}

static void write_record(const struct rule *rule, char text[RECORD_TEXT_SIZE])
{
    if (rule->kind == RULE_MALFORMED) {
        snprintf(text, RECORD_TEXT_SIZE, "(no NAPTR data)");
        return;
    }
    if (rule->kind == RULE_ALIAS) {
        text = stpcpy(text, "CNAME ");
    } else {
        text += sprintf(text, "%u %u ", rule->order, rule->preference);
        text = put_string(put_string(put_string(text, rule->flags), rule->service), rule->regexp);
    }
    wire_to_text(rule->replacement.at, text);
}

static lis_step_record describe_rule(struct explanation *explanation, const struct subject *subject,
                                     const struct rule *rule, enum outcome outcome)
{
    char text[RECORD_TEXT_SIZE];
    write_record(rule, text);
    lis_step_record record = {keep(explanation, text), rule->verdict, false, rule->our_service};
    if (rule->kind == RULE_MALFORMED || rule->kind == RULE_SKIPPED) {
        return record;
    }
    if (outcome == OUTCOME_NOT_VALIDATED) {
        record.verdict = "DNSSEC is required, and the reply was not validated";
    } else if (rule->kind == RULE_URI &&
               !subject_accepts_uri(subject, (lis_text){rule->uri, rule->uri_length})) {
        record.verdict = "the URI's host is not the domain name";
    } else {
        record.used = true;
    }
    return record;
}

static void describe_records(struct explanation *explanation, const struct policy *policy,
                             const struct subject *subject, struct answer answer, lis_step *step)
{
    struct rule rule;
    struct rule_reader reader =
        rule_reader_over(policy, answer.set->records, answer.set->records_length);
    size_t count = 0;
    for (struct rule_reader counter = reader; rule_read_next(&counter, &rule);) {
        count++;
    }
    const size_t room = MAX_RECORD_SPACE - least(MAX_RECORD_SPACE, explanation->used);
    const size_t places = least(count, room / sizeof(lis_step_record) + 1);
    lis_step_record *records = take_space(explanation, places * sizeof *records);
    step->records = records;
    while (step->record_count < places && rule_read_next(&reader, &rule)) {
        if (explanation->used + RECORD_TEXT_SIZE > MAX_RECORD_SPACE) {
            records[step->record_count++] =
                (lis_step_record){"...", "there are too many records to show", false, false};
            return;
        }
        records[step->record_count++] = describe_rule(explanation, subject, &rule, answer.outcome);
    }
}

/* The replies that are no failure. Every other word stands for one. */
enum definite_reply { RECORDS, ALIAS, NODATA, NO_NAME, LOOP, RULED_OUT, NOT_NEEDED };

static const struct {
    char word[12];
    lis_step_kind kind;
} definite[] = {[RECORDS] = {"records", LIS_STEP_ANSWERED},
                [ALIAS] = {"alias", LIS_STEP_ANSWERED},
                [NODATA] = {"nodata", LIS_STEP_DEAD_END},
                [NO_NAME] = {"nxdomain", LIS_STEP_DEAD_END},
                [LOOP] = {"loop", LIS_STEP_DEAD_END},
                [RULED_OUT] = {"ruled_out", LIS_STEP_RULED_OUT},
                [NOT_NEEDED] = {"not_needed", LIS_STEP_NOT_NEEDED}};

/* Goes by the word, as lis_step has no room for another field and callers copy steps. */
lis_step_kind lis_step_kind_of(const lis_step *step)
{
    for (size_t i = 0; i < sizeof definite / sizeof definite[0]; i++) {
        if (strcmp(step->reply, definite[i].word) == 0) {
            return definite[i].kind;
        }
    }
    return LIS_STEP_UNCHECKED;
}

static const char *word_for_reply(const struct walk_step *step)
{
    static const char *const detours[] = {[DETOUR_RULED_OUT] = definite[RULED_OUT].word,
                                          [DETOUR_LOOP] = definite[LOOP].word,
                                          [DETOUR_NOT_NEEDED] = definite[NOT_NEEDED].word};
    static const char *const outcomes[OUTCOME_COUNT] = {[OUTCOME_UNKNOWN] = "timeout",
                                                        [OUTCOME_NODATA] = definite[NODATA].word,
                                                        [OUTCOME_ALIASED_NXDOMAIN] =
                                                            definite[NO_NAME].word,
                                                        [OUTCOME_NXDOMAIN] = definite[NO_NAME].word,
                                                        [OUTCOME_RECORDS] = definite[RECORDS].word,
                                                        [OUTCOME_TIMEOUT] = "timeout",
                                                        [OUTCOME_SERVFAIL] = "servfail",
                                                        [OUTCOME_REFUSED] = "refused",
                                                        [OUTCOME_REFERRAL] = "referral",
                                                        [OUTCOME_MALFORMED] = "malformed",
                                                        [OUTCOME_UNREACHABLE] = "unreachable",
                                                        [OUTCOME_OVERLOADED] = "overloaded",
                                                        [OUTCOME_NOT_VALIDATED] = "not_validated",
                                                        [OUTCOME_LIMIT] = "limit",
                                                        [OUTCOME_ALIAS_LOOP] = definite[LOOP].word};
    if (step->detour != DETOUR_NONE) {
        return detours[step->detour];
    }
    return step->answer.outcome == OUTCOME_RECORDS && step->answer.set->is_alias
               ? definite[ALIAS].word
               : outcomes[step->answer.outcome];
}

static lis_step describe_step(struct explanation *explanation, const struct traced_step *traced,
                              ticks now)
{
    static const char *const sources[] = {[ORIGIN_NONE] = "none",
                                          [ORIGIN_CACHE] = "cache",
                                          [ORIGIN_DNS] = "dns",
                                          [ORIGIN_STALE] = "stale"};
    uint8_t wire[WIRE_NAME_SIZE];
    char name[NAME_TEXT_SIZE];
    name_to_wire(&traced->name, wire);
    wire_to_text(wire, name);
    const struct answer answer = traced->step.answer;
    return (lis_step){.name = keep(explanation, name),
                      .source = sources[answer.origin],
                      .reply = word_for_reply(&traced->step),
                      .prefix_length = traced->step.prefix_length,
                      .depth = traced->step.depth,
                      .dnssec = answer.secure,
                      .ttl = seconds_left(answer.expiry, now),
                      .elapsed_ms = answer.elapsed_ms};
}

static lis_step describe_row(struct explanation *explanation, const struct request *request,
                             enum table_role role)
{
    static const lis_step_record none = {"none", "the table has no answer here", false, true};
    const struct table_match *row = &request->rows[role];
    const bool is_as = row->as_number != 0;
    char name[LIS_PREFIX_TEXT_SIZE];
    if (is_as) {
        snprintf(name, sizeof name, "AS%u", row->as_number);
    } else {
        lis_prefix_format(&request->result.address, row->prefix_length, name);
    }
    const char *verdict = is_as ? "the address is in this AS" : "it is in the table";
    const size_t count = row->uris != NULL ? row->uris->count : 0;
    lis_step_record *records = take_space(explanation, count * sizeof *records);
    for (size_t i = 0; i < count; i++) {
        records[i] = (lis_step_record){row->uris->uris[i].data, verdict, true, true};
    }
    return (lis_step){.name = keep(explanation, name),
                      .source = role == TABLE_OVERRIDE ? "override" : "table",
                      .reply = definite[count > 0 ? RECORDS : NODATA].word,
                      .prefix_length = is_as ? 0 : row->prefix_length,
                      .record_count = count > 0 ? count : 1,
                      .records = count > 0 ? records : &none};
}

void explanation_attach(struct explanation *explanation, const struct policy *policy,
                        struct request *request, ticks now)
{
    static const lis_step no_steps[1];
    lis_result *result = &request->result;
    result->steps = no_steps;
    const size_t places = explanation->count + TABLE_ROLE_COUNT;
    explanation->space =
        malloc(MAX_RECORD_SPACE + places * STEP_SPACE + MAX_URIS * sizeof(lis_step_record));
    if (explanation->space == NULL) {
        return;
    }
    lis_step *steps = take_space(explanation, places * sizeof *steps);
    size_t count = 0;
    if (request->rows[TABLE_OVERRIDE].has_row) {
        steps[count++] = describe_row(explanation, request, TABLE_OVERRIDE);
    }
    for (size_t i = 0; i < explanation->count; i++, count++) {
        const struct traced_step *traced = &explanation->traced[i];
        steps[count] = describe_step(explanation, traced, now);
        if (traced->step.answer.set != NULL) {
            describe_records(explanation, policy, &request->subject, traced->step.answer,
                             &steps[count]);
        } else if (traced->step.answer.outcome == OUTCOME_ALIASED_NXDOMAIN) {
            /* The cache keeps no target, as each address of an RFC 2317 zone has its own. */
            static const lis_step_record dangling = {
                "CNAME or DNAME", "it is an alias of a name that does not exist", true, false};
            steps[count].records = &dangling;
            steps[count].record_count = 1;
        }
    }
    if (request->rows[TABLE_FALLBACK].has_row) {
        steps[count++] = describe_row(explanation, request, TABLE_FALLBACK);
    }
    result->steps = steps;
    result->step_count = (uint16_t)count;
}
