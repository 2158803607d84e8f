/* A look-up that verifies (RFC 5986 section 2): makes the moves of rounds.h on the loop, within one
 * deadline. A relay is the same, with the caller's request in place of our own. */
#include "base/text.h"
#include "held/message/flow.h"
#include "held/network/probe.h"
#include "held/procedure/rounds.h"
#include "held/procedure/trail.h"
#include "held/verifier.h"

#include <stdio.h>
#include <stdlib.h>

enum { DEFAULT_DEADLINE_MS = 1000, MAX_PROBES = 16 };

struct attempt {
    const lis_uris *list; /* retained, as it owns the URI */
    lis_text uri;
    lis_probe_outcome outcome;
};

/* A copy of a message, which its holder frees. */
struct kept_message {
    char *body; /* NULL for none */
    size_t length;
    char content_type[HELD_CONTENT_TYPE_SIZE];
};

struct lis_verification {
    lis_verifier *verifier;
    struct link link;
    lis_lookup_options options;
    lis_flow flow;
    uint64_t deadline; /* 0: none */
    lis_lookup *lookup;
    lis_probe *probe;

    struct held_rounds rounds;
    lis_reason doubt; /* why a better LIS cannot be ruled out; none if every one said no */
    struct attempt attempts[MAX_PROBES];
    size_t attempt_count;
    struct held_trail trail;

    struct kept_message request; /* these two are only for a relay */
    struct kept_message reply;   /* the latest from any LIS */

    lis_result_fn on_result; /* one of these two */
    lis_relay_fn on_relayed;
    void *context;
    bool *ended; /* set until its start returns */
    size_t text_length;
    char text[];
};

static bool keep_body(struct kept_message *kept, lis_text body)
{
    free(kept->body);
    kept->body = malloc(body.length + 1);
    kept->length = body.length;
    if (kept->body != NULL) {
        memcpy(kept->body, body.data, body.length);
    }
    return kept->body != NULL;
}

static struct held_message message_of(const struct kept_message *kept)
{
    return (struct held_message){{kept->body, kept->length}, text_of(kept->content_type)};
}

/* ---- Ending ---- */

static void stop_work(lis_verification *self)
{
    if (self->lookup != NULL) {
        lis_lookup_cancel(self->lookup);
        self->lookup = NULL;
    }
    if (self->probe != NULL) {
        lis_probe_cancel(self->probe);
        self->probe = NULL;
    }
    list_remove(&self->link);
}

void lis_verify_cancel(lis_verification *verification)
{
    stop_work(verification);
    for (size_t i = 0; i < verification->attempt_count; i++) {
        lis_uris_release(verification->attempts[i].list);
    }
    held_rounds_free(&verification->rounds);
    held_trail_free(&verification->trail);
    free(verification->request.body);
    free(verification->reply.body);
    free(verification);
}

static void deliver(lis_verification *self, const lis_result *result)
{
    stop_work(self);
    if (self->ended != NULL) {
        *self->ended = true;
    }
    if (self->on_relayed != NULL) {
        const struct held_message kept = message_of(&self->reply);
        const lis_held_reply reply = {.xml = kept.body, .content_type = kept.content_type};
        const bool stands = result->status != LIS_FAILED && kept.body.data != NULL;
        self->on_relayed(self->context, result, stands ? &reply : NULL);
    } else {
        self->on_result(self->context, result);
    }
    lis_verify_cancel(self);
}

static lis_result result_with_steps(const lis_verification *self)
{
    lis_result result = self->rounds.result;
    result.text = (lis_text){self->text, self->text_length};
    result.steps = self->trail.steps;
    result.step_count = self->trail.count;
    return result;
}

static void note_doubt(lis_verification *self, lis_reason reason)
{
    if (self->doubt == LIS_REASON_NONE) {
        self->doubt = reason;
    }
}

static void end_with_no_lis(lis_verification *self)
{
    const bool failed = self->doubt != LIS_REASON_NONE;
    lis_result result = result_with_steps(self);
    result.uris = NULL;
    result.prefix_length = LIS_NO_PREFIX;
    result.status = failed ? LIS_FAILED : LIS_NOT_FOUND;
    result.reason = failed ? self->doubt : LIS_REASON_NOT_LOCATABLE;
    result.flags &= failed ? 0 : LIS_FLAG_STALE | LIS_FLAG_DNSSEC;
    result.ttl = failed ? 0 : result.ttl;
    deliver(self, &result);
}

static void give_up(lis_verification *self, lis_reason reason)
{
    note_doubt(self, reason);
    end_with_no_lis(self);
}

static void end_verified(lis_verification *self)
{
    lis_result result = result_with_steps(self);
    result.uris = held_rounds_winner(&self->rounds);
    if (result.uris == NULL) {
        give_up(self, LIS_REASON_OVERLOADED);
        return;
    }
    result.flags |= LIS_FLAG_VERIFIED | (self->doubt != LIS_REASON_NONE ? LIS_FLAG_DEGRADED : 0);
    deliver(self, &result);
    lis_uris_release(result.uris);
}

void held_fail_verifications(lis_verifier *verifier)
{
    for (struct link *link; (link = list_take_first(&verifier->verifications)) != NULL;) {
        give_up(CONTAINER_OF(link, lis_verification, link), LIS_REASON_OVERLOADED);
    }
}

/* ---- Rounds ---- */

static bool is_out_of_time(lis_verification *self)
{
    return self->deadline != 0 && held_now_ms(self->verifier) >= self->deadline;
}

/* A step gets only part of the time left, so that the next can still run if this one hangs.
 * Returns 0 when there is no deadline. */
static uint32_t share_of_time(lis_verification *self, unsigned percent)
{
    if (self->deadline == 0) {
        return 0;
    }
    uint64_t now = held_now_ms(self->verifier);
    uint64_t share = self->deadline > now ? (self->deadline - now) * percent / 100 : 0;
    return share > 0 ? (uint32_t)share : 1;
}

static void on_lookup(void *context, const lis_result *result);
static void on_probe(void *context, const lis_probe_result *result, struct held_message reply);

static void look_up(lis_verification *self)
{
    lis_lookup_options options = self->options;
    options.deadline_ms = share_of_time(self, 60);
    options.shorter_than = self->rounds.shorter_than;
    lis_lookup *lookup = lis_lookup_start(self->verifier->client, self->text, self->text_length,
                                          &options, on_lookup, self);
    if (lookup != NULL) { /* else the callback has run, and may have freed `self` */
        self->lookup = lookup;
    }
}

static const struct attempt *earlier_attempt(const lis_verification *self, lis_text uri)
{
    for (size_t i = 0; i < self->attempt_count; i++) {
        if (text_equals(self->attempts[i].uri, uri)) {
            return &self->attempts[i];
        }
    }
    return NULL;
}

static void probe_uri(lis_verification *self)
{
    if (self->attempt_count == MAX_PROBES) {
        self->verifier->held->max_probes_hits++;
        give_up(self, LIS_REASON_DELEGATION_LIMIT);
        return;
    }
    if (is_out_of_time(self)) {
        give_up(self, LIS_REASON_TIMEOUT);
        return;
    }
    const struct held_probe_plan plan = {
        .options = {.identity = self->rounds.result.address,
                    .timeout_ms =
                        share_of_time(self, held_rounds_has_alternative(&self->rounds) ? 50 : 100),
                    .bulk = self->options.bulk},
        .flow = self->flow,
        .relayed = message_of(&self->request),
    };
    self->probe = held_probe_start(self->verifier, held_rounds_uri(&self->rounds).data, &plan,
                                   on_probe, self);
    if (self->probe == NULL) {
        give_up(self, LIS_REASON_OVERLOADED);
    }
}

static void make_move(lis_verification *self, enum held_move move)
{
    /* No URI is asked twice: its earlier reply stands. */
    while (move == HELD_ASK) {
        const struct attempt *attempt = earlier_attempt(self, held_rounds_uri(&self->rounds));
        if (attempt == NULL) {
            probe_uri(self);
            return;
        }
        move = held_rounds_after_reply(&self->rounds, attempt->outcome);
    }
    if (move == HELD_LOOK_UP) {
        look_up(self);
    } else if (move == HELD_FOUND) {
        end_verified(self);
    } else {
        end_with_no_lis(self);
    }
}

static void explain_probe(lis_verification *self, lis_text uri, const lis_probe_result *result)
{
    const uint8_t length = self->rounds.result.prefix_length;
    const bool has_flow = held_flow_is_whole(&self->rounds.result.address, &self->flow);
    lis_step_record record = {has_flow ? "HELD locationRequest with a flow"
                                       : "HELD locationRequest",
                              result->detail, result->outcome == LIS_PROBE_VERIFIED, true};
    lis_step step = {
        .name = uri.data,
        .source = "held",
        .reply = lis_probe_outcome_name(result->outcome),
        .prefix_length = length != LIS_NO_PREFIX ? length : 0,
        .elapsed_ms = result->elapsed_ms,
        .record_count = 1,
        .records = &record,
    };
    held_trail_add(&self->trail, &step, 1);
}

static void on_probe(void *context, const lis_probe_result *result, struct held_message reply)
{
    lis_verification *self = context;
    self->probe = NULL;
    const lis_text uri = held_rounds_uri(&self->rounds);
    self->attempts[self->attempt_count++] =
        (struct attempt){lis_uris_retain(self->rounds.result.uris), uri, result->outcome};
    if (self->options.explain) {
        explain_probe(self, uri, result);
    }
    if (self->on_relayed != NULL && reply.body.data != NULL) {
        snprintf(self->reply.content_type, sizeof self->reply.content_type, "%.*s",
                 (int)reply.content_type.length, reply.content_type.data);
        if (!keep_body(&self->reply, reply.body)) {
            give_up(self, LIS_REASON_OVERLOADED);
            return;
        }
    }
    if (result->outcome != LIS_PROBE_VERIFIED && result->outcome != LIS_PROBE_NOT_LOCATABLE) {
        note_doubt(self, result->outcome == LIS_PROBE_OVERLOADED ? LIS_REASON_OVERLOADED
                                                                 : LIS_REASON_LIS_UNREACHABLE);
    }
    make_move(self, held_rounds_after_reply(&self->rounds, result->outcome));
}

static void on_lookup(void *context, const lis_result *result)
{
    lis_verification *self = context;
    self->lookup = NULL;
    const unsigned earlier_rounds = self->rounds.count;
    if (earlier_rounds == 0 && result->status != LIS_FOUND) {
        deliver(self, result);
        return;
    }
    if (result->status == LIS_FAILED) {
        note_doubt(self, result->reason);
    } else if (result->flags & LIS_FLAG_DEGRADED) {
        note_doubt(self, LIS_REASON_DNS_ERROR);
    }
    const enum held_move move = held_rounds_after_lookup(&self->rounds, result);
    if (self->rounds.count > earlier_rounds) {
        held_trail_add(&self->trail, result->steps, result->step_count);
    }
    make_move(self, move);
}

/* ---- Starting ---- */

static lis_result refusal(lis_text text, lis_status status, lis_reason reason)
{
    return (lis_result){.text = text,
                        .status = (uint8_t)status,
                        .reason = (uint8_t)reason,
                        .prefix_length = LIS_NO_PREFIX};
}

/* NULL when closing or out of memory. */
static lis_verification *create(lis_verifier *verifier, lis_text text,
                                const lis_lookup_options *options, void *context)
{
    lis_verification *self = verifier->closing ? NULL : calloc(1, sizeof *self + text.length + 1);
    if (self == NULL) {
        return NULL;
    }
    if (text.length > 0) {
        memcpy(self->text, text.data, text.length);
    }
    self->text_length = text.length;
    self->verifier = verifier;
    self->context = context;
    if (options != NULL) {
        self->options = *options;
        self->rounds.shorter_than = options->shorter_than;
    }
    if (self->options.deadline_ms != 0 || !self->options.bulk) {
        self->deadline =
            held_now_ms(verifier) +
            (self->options.deadline_ms != 0 ? self->options.deadline_ms : DEFAULT_DEADLINE_MS);
    }
    list_init(&self->link);
    list_move_last(&verifier->verifications, &self->link);
    return self;
}

/* NULL when it has ended already. */
static lis_verification *begin(lis_verification *self)
{
    bool ended = false;
    self->ended = &ended;
    look_up(self);
    if (ended) {
        return NULL;
    }
    self->ended = NULL;
    return self;
}

lis_verification *lis_verify_flow_start(lis_verifier *verifier, const char *text, size_t length,
                                        const lis_flow *flow, const lis_lookup_options *options,
                                        lis_result_fn on_result, void *context)
{
    const lis_text address = text_trim((lis_text){text, length});
    lis_verification *self = create(verifier, address, options, context);
    if (self == NULL) {
        const lis_result result = refusal(address, LIS_FAILED, LIS_REASON_OVERLOADED);
        on_result(context, &result);
        return NULL;
    }
    self->on_result = on_result;
    if (flow != NULL) {
        self->flow = *flow;
    }
    if (self->flow.protocol == 0) {
        self->flow.protocol = held_protocol_of_uri(address);
    }
    return begin(self);
}

lis_verification *lis_verify_start(lis_verifier *verifier, const char *text, size_t length,
                                   const lis_lookup_options *options, lis_result_fn on_result,
                                   void *context)
{
    return lis_verify_flow_start(verifier, text, length, NULL, options, on_result, context);
}

lis_verification *lis_relay_start(lis_verifier *verifier, const char *text, size_t length,
                                  const lis_held_request *request,
                                  const lis_lookup_options *options, lis_relay_fn on_relayed,
                                  void *context)
{
    const lis_text address = text_trim((lis_text){text, length});
    lis_verification *self =
        request->has_identity ? create(verifier, address, options, context) : NULL;
    if (self == NULL) {
        const lis_result result = request->has_identity
                                      ? refusal(address, LIS_FAILED, LIS_REASON_OVERLOADED)
                                      : refusal(address, LIS_INVALID, LIS_REASON_NOT_AN_ADDRESS);
        on_relayed(context, &result, NULL);
        return NULL;
    }
    self->on_relayed = on_relayed;
    held_content_type(request->charset, self->request.content_type);
    if (!keep_body(&self->request, request->xml)) {
        give_up(self, LIS_REASON_OVERLOADED);
        return NULL;
    }
    return begin(self);
}
