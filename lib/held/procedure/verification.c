/* A look-up that verifies (RFC 5986 section 2): makes the moves of rounds.h on the loop, within one
 * deadline. */
#include "base/text.h"
#include "held/procedure/rounds.h"
#include "held/procedure/trail.h"
#include "held/verifier.h"

#include <stdlib.h>

enum { DEFAULT_DEADLINE_MS = 1000, MAX_PROBES = 16 };

struct attempt {
    const lis_uris *list; /* retained, as it owns the URI */
    lis_text uri;
    lis_probe_outcome outcome;
};

struct lis_verification {
    lis_verifier *verifier;
    struct link link;
    lis_lookup_options options;
    uint64_t deadline; /* 0: none */
    lis_lookup *lookup;
    lis_probe *probe;

    struct held_rounds rounds;
    lis_reason doubt; /* why a better LIS cannot be ruled out; none if every one said no */
    struct attempt attempts[MAX_PROBES];
    size_t attempt_count;
    struct held_trail trail;

    lis_result_fn on_result;
    void *context;
    bool *ended; /* set while lis_verify_start runs */
    size_t text_length;
    char text[];
};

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
    free(verification);
}

static void deliver(lis_verification *self, const lis_result *result)
{
    stop_work(self);
    if (self->ended != NULL) {
        *self->ended = true;
    }
    self->on_result(self->context, result);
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
static void on_probe(void *context, const lis_probe_result *result);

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

/* Whether the text is a SIP URI whose transport runs over TCP. */
static bool names_tcp(const char *text)
{
    return strcasestr(text, "sips:") != NULL || strcasestr(text, ";transport=t") != NULL ||
           strcasestr(text, ";transport=ws") != NULL;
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
    lis_probe_options options = {
        .identity = self->rounds.result.address,
        .tcp_port = names_tcp(self->text),
        .timeout_ms = share_of_time(self, held_rounds_has_alternative(&self->rounds) ? 50 : 100),
        .bulk = self->options.bulk,
    };
    self->probe = lis_probe_start(self->verifier, held_rounds_uri(&self->rounds).data, &options,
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
    lis_step_record record = {"HELD locationRequest", result->detail,
                              result->outcome == LIS_PROBE_VERIFIED, true};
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

static void on_probe(void *context, const lis_probe_result *result)
{
    lis_verification *self = context;
    self->probe = NULL;
    const lis_text uri = held_rounds_uri(&self->rounds);
    self->attempts[self->attempt_count++] =
        (struct attempt){lis_uris_retain(self->rounds.result.uris), uri, result->outcome};
    if (self->options.explain) {
        explain_probe(self, uri, result);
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

lis_verification *lis_verify_start(lis_verifier *verifier, const char *text, size_t length,
                                   const lis_lookup_options *options, lis_result_fn on_result,
                                   void *context)
{
    lis_result blank = {.text = text_trim((lis_text){text, length}),
                        .status = LIS_FAILED,
                        .reason = LIS_REASON_OVERLOADED,
                        .prefix_length = LIS_NO_PREFIX};
    lis_verification *self =
        verifier->closing ? NULL : calloc(1, sizeof *self + blank.text.length + 1);
    if (self == NULL) {
        on_result(context, &blank);
        return NULL;
    }
    if (blank.text.length > 0) {
        memcpy(self->text, blank.text.data, blank.text.length);
    }
    self->text_length = blank.text.length;
    self->verifier = verifier;
    self->on_result = on_result;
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

    bool ended = false;
    self->ended = &ended;
    look_up(self);
    if (ended) {
        return NULL;
    }
    self->ended = NULL;
    return self;
}
