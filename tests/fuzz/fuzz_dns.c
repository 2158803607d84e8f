/* A DNS reply, on through its rules to the explanation of them. */
#include "discovery/explain.h"

#include <stdlib.h>

static void require_printable(const char *text)
{
    for (; *text != '\0'; text++) {
        if (*text < ' ' || *text > '~') {
            abort();
        }
    }
}

static void explain(const struct policy *policy, struct record_set *set)
{
    struct request request = {.subject.name = name_of_prefix((struct bits){0}, LIS_IPV4, 32, 0)};
    struct explanation explanation = {0};
    for (size_t i = 0; i <= least(set->lead_count, 16); i++) {
        const bool leads_on = i < set->lead_count && set->leads[i].uri.length == 0;
        explanation_note(
            &explanation,
            &(struct walk_step){.name = leads_on ? &set->leads[i].target : &request.subject.name,
                                .answer = {.set = set, .outcome = OUTCOME_RECORDS}});
    }
    explanation_attach(&explanation, policy, &request, 0);
    for (size_t i = 0; i < request.result.step_count; i++) {
        const lis_step *step = &request.result.steps[i];
        require_printable(step->name);
        for (size_t j = 0; j < step->record_count; j++) {
            require_printable(step->records[j].text);
        }
    }
    explanation_destroy(&explanation);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct reply_space space;
    const struct reply reply = reply_read(data, size, &space);
    struct policy policy;
    if (policy_init(&policy, &(lis_config){0}, NULL) && reply.outcome == OUTCOME_RECORDS) {
        struct record_set *set =
            record_set_new(&policy, &(struct hash_key){0}, reply.records, reply.records_length);
        for (size_t i = 0; set->uris != NULL && i < set->uris->count; i++) {
            if (lis_uri_fault(set->uris->uris[i].data, set->uris->uris[i].length) != NULL) {
                abort();
            }
        }
        explain(&policy, set);
        record_set_release(set);
    }
    policy_destroy(&policy);
    return 0;
}
