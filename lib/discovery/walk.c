#include "discovery/walk.h"

#include "base/text.h"
#include "naptr/uri.h"

struct walker {
    const struct subject *subject;
    struct source *source;
    struct verdict *verdict;
    uint8_t prefix_length;
    const lis_uris *begun_list; /* a set's list that starts with the URIs so far, or NULL */
    bool has_enough;
    size_t visited_count;
    struct dns_name visited[MAX_NAMES];
};

bool subject_accepts_uri(const struct subject *subject, lis_text uri)
{
    struct uri_parts parts;
    return subject->only_host.length == 0 ||
           (uri_split(uri, &parts) == NULL &&
            text_equals_ignoring_case(parts.host, subject->only_host));
}

static void trace(const struct walker *walker, const struct dns_name *name, struct answer answer,
                  enum detour detour, unsigned depth)
{
    if (walker->source->trace != NULL) {
        const struct walk_step step = {name, answer, detour, walker->prefix_length, (uint8_t)depth};
        walker->source->trace(walker->source, &step);
    }
}

static struct answer consult(const struct walker *walker, const struct dns_name *name)
{
    const struct answer answer = walker->source->known(walker->source, name);
    return answer.outcome != OUTCOME_UNKNOWN ? answer : walker->source->need(walker->source, name);
}

static void take_uri(struct walker *walker, const struct record_set *giver, lis_text uri)
{
    struct verdict *verdict = walker->verdict;
    if (verdict->count == MAX_URIS || !subject_accepts_uri(walker->subject, uri)) {
        return;
    }
    const lis_uris *list = verdict->count == 0 ? giver->uris : walker->begun_list;
    if (list != NULL && verdict->count < list->count &&
        list->uris[verdict->count].data == uri.data) {
        walker->begun_list = list;
        verdict->uris[verdict->count++] = uri;
    } else {
        const size_t before = verdict->count;
        uris_add_distinct(verdict->uris, &verdict->count, uri);
        walker->begun_list = verdict->count == before ? list : NULL;
    }
}

/* Makes the verdict rest on an answer. Says whether the answer is definite. */
static bool rest_on(struct verdict *verdict, struct answer answer)
{
    if (answer.outcome == OUTCOME_UNKNOWN) {
        verdict->pending = true;
        return false;
    }
    if (outcome_is_failure(answer.outcome)) {
        verdict->hit_limit = verdict->hit_limit || answer.outcome == OUTCOME_LIMIT;
        if (verdict->count == 0 && verdict->failure == OUTCOME_UNKNOWN) {
            verdict->failure = answer.outcome;
        }
        return false;
    }
    verdict->expiry = (ticks)least(verdict->expiry, answer.expiry);
    verdict->stale = verdict->stale || answer.origin == ORIGIN_STALE;
    verdict->secure = verdict->secure && answer.secure;
    return true;
}

static void visit(struct walker *walker, const struct dns_name *name, struct answer answer,
                  unsigned depth, size_t first_alias);

/* `first_alias` is where, among the visited, the unbroken run of aliases that led here begins. */
static void follow(struct walker *walker, struct dns_name target, unsigned depth,
                   size_t first_alias)
{
    target.view = walker->subject->name.view;
    size_t seen = 0;
    while (seen < walker->visited_count && !name_equals(&walker->visited[seen], &target)) {
        seen++;
    }
    if (seen < walker->visited_count && seen < first_alias) {
        trace(walker, &target, (struct answer){0}, DETOUR_LOOP, depth);
        return;
    }
    /* A ring of nothing but aliases is what a resolver reports as a failure, so it is one here. */
    const struct answer answer =
        seen < walker->visited_count            ? answer_of_failure(OUTCOME_ALIAS_LOOP, ORIGIN_NONE)
        : depth > MAX_HOPS || seen == MAX_NAMES ? answer_of_failure(OUTCOME_LIMIT, ORIGIN_NONE)
                                                : consult(walker, &target);
    visit(walker, &target, answer, depth, first_alias);
}

static void visit(struct walker *walker, const struct dns_name *name, struct answer answer,
                  unsigned depth, size_t first_alias)
{
    if (walker->subject->require_dnssec && outcome_is_definite(answer.outcome) && !answer.secure) {
        answer.outcome = OUTCOME_NOT_VALIDATED;
    }
    trace(walker, name, answer, DETOUR_NONE, depth);
    const size_t place = walker->visited_count;
    if (answer.origin != ORIGIN_NONE || answer.outcome == OUTCOME_UNKNOWN) {
        walker->visited[walker->visited_count++] = *name;
    }
    if (!rest_on(walker->verdict, answer) || answer.set == NULL) {
        return;
    }
    const struct record_set *set = answer.set;
    for (size_t i = 0; i < set->lead_count && !walker->has_enough; i++) {
        if (set->leads[i].uri.length > 0) {
            take_uri(walker, set, set->leads[i].uri);
        } else if (walker->subject->best_uri_only && walker->verdict->count > 0) {
            walker->has_enough = true;
        } else {
            follow(walker, set->leads[i].target, depth + 1,
                   set->is_alias ? least(first_alias, place) : SIZE_MAX);
        }
    }
}

static struct dns_name name_at(const struct subject *subject, unsigned length)
{
    return name_of_prefix(subject->name.bits, subject->name.family, length, subject->name.view);
}

/* Looks for an NXDOMAIN on one of the `shorter` prefixes that rules out all names below it (RFC
 * 8020). With trust_nxdomain, a name below may have records all the same. The shorter names are
 * then waited for, so that the result does not depend on which reply comes first. */
static struct answer find_denial(const struct walker *walker, const uint8_t *shorter)
{
    const bool trust = walker->subject->trust_nxdomain;
    bool pending = false;
    for (size_t i = strlen((const char *)shorter); i-- > 0;) {
        const struct dns_name name = name_at(walker->subject, shorter[i]);
        const struct answer answer =
            trust ? consult(walker, &name) : walker->source->known(walker->source, &name);
        if (answer.outcome == OUTCOME_NXDOMAIN &&
            (answer.secure || (trust && !walker->subject->require_dnssec))) {
            return answer;
        }
        pending = pending || (trust && answer.outcome == OUTCOME_UNKNOWN);
    }
    walker->verdict->pending = walker->verdict->pending || pending;
    return (struct answer){0};
}

static void walk_level(struct walker *walker, const uint8_t *level)
{
    const struct dns_name name = name_at(walker->subject, *level);
    struct answer answer = walker->source->known(walker->source, &name);
    const bool was_checked =
        walker->source->rules_out_nothing && *level == walker->subject->name.length;
    if ((answer.outcome == OUTCOME_UNKNOWN && !was_checked) || walker->subject->trust_nxdomain) {
        const struct answer denial = find_denial(walker, level + 1);
        if (denial.outcome != OUTCOME_UNKNOWN) {
            trace(walker, &name, denial, DETOUR_RULED_OUT, 0);
            rest_on(walker->verdict, denial);
            return;
        }
    }
    if (answer.outcome == OUTCOME_UNKNOWN && walker->source->asks_nothing) {
        walker->verdict->pending = true;
        return;
    }
    if (answer.outcome == OUTCOME_UNKNOWN) {
        answer = walker->source->need(walker->source, &name);
    }
    walker->visited_count = 0;
    visit(walker, &name, answer, 0, SIZE_MAX);
}

static void walk_levels(struct walker *walker)
{
    const struct subject *subject = walker->subject;
    for (const uint8_t *level = family_levels(subject->name.family); *level != 0; level++) {
        if (subject->shorter_than != 0 && *level >= subject->shorter_than) {
            continue;
        }
        if (walker->verdict->pending && walker->source->asks_nothing) {
            return;
        }
        walker->prefix_length = *level;
        if (walker->verdict->count == 0) {
            walker->verdict->prefix_length = *level;
            walk_level(walker, level);
        } else if (walker->source->trace != NULL) {
            const struct dns_name name = name_at(subject, *level);
            trace(walker, &name, (struct answer){0}, DETOUR_NOT_NEEDED, 0);
        }
    }
}

void walk(const struct subject *subject, struct source *source, struct verdict *verdict)
{
    /* Field by field, as the arrays are large and this is a hot path. */
    struct walker walker;
    memset(&walker, 0, offsetof(struct walker, visited));
    walker.subject = subject;
    walker.source = source;
    walker.verdict = verdict;
    memset(verdict, 0, offsetof(struct verdict, uris));
    verdict->secure = true;
    verdict->expiry = UINT32_MAX;
    verdict->prefix_length = LIS_NO_PREFIX;

    if (subject->is_domain) {
        visit(&walker, &subject->name, consult(&walker, &subject->name), 0, SIZE_MAX);
    } else {
        walk_levels(&walker);
    }
    if (walker.begun_list != NULL && walker.begun_list->count == verdict->count) {
        verdict->shared = walker.begun_list;
    }
}
