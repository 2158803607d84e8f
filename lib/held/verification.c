/* A look-up that verifies (RFC 5986 section 2): rounds of a look-up, then a probe of each URI that
 * it found, each round at a shorter name than the last. */
#include "base/text.h"
#include "held/trail.h"
#include "held/uri_order.h"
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

    lis_result result; /* the last round's, with the TTL and flags of all rounds; retains `uris` */
    unsigned rounds;
    size_t turn;      /* which of its URIs is being tried */
    lis_reason doubt; /* why a better LIS cannot be ruled out; none if every one said no */
    struct attempt attempts[MAX_PROBES];
    size_t attempt_count;
    struct held_trail trail;

    lis_result_fn on_result;
    void *context;
    bool *ended; /* set while lis_verify_start runs */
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
    lis_uris_release(verification->result.uris);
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
    lis_result result = self->result;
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
    result.uris = held_uris_with_first(self->result.uris, self->turn);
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

/* A share of the time left, so that a step that hangs leaves some for the next. 0: no deadline. */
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
    lis_lookup *lookup = lis_lookup_start(self->verifier->client, self->result.text.data,
                                          self->result.text.length, &options, on_lookup, self);
    if (lookup != NULL) { /* else the callback has run, and may have freed `self` */
        self->lookup = lookup;
    }
}

static void try_shorter_name(lis_verification *self)
{
    const uint8_t length = self->result.prefix_length;
    if (length == LIS_NO_PREFIX || length == 0) {
        end_with_no_lis(self);
        return;
    }
    self->options.shorter_than = length;
    look_up(self);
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
    const lis_uris *list = self->result.uris;
    lis_probe_options options = {
        .identity = self->result.address,
        .tcp_port = names_tcp(self->result.text.data),
        .timeout_ms = share_of_time(self, self->turn + 1 < list->count ? 50 : 100),
        .bulk = self->options.bulk,
    };
    self->probe =
        lis_probe_start(self->verifier, list->uris[self->turn].data, &options, on_probe, self);
    if (self->probe == NULL) {
        give_up(self, LIS_REASON_OVERLOADED);
    }
}

/* Goes on from the URI whose turn it is. No URI is asked twice. */
static void try_uris(lis_verification *self)
{
    const lis_uris *list = self->result.uris;
    for (; self->turn < list->count; self->turn++) {
        const struct attempt *attempt = earlier_attempt(self, list->uris[self->turn]);
        if (attempt == NULL) {
            probe_uri(self);
            return;
        }
        if (attempt->outcome == LIS_PROBE_NOT_LOCATABLE) {
            break;
        }
    }
    try_shorter_name(self);
}

static void explain_probe(lis_verification *self, lis_text uri, const lis_probe_result *result)
{
    const uint8_t length = self->result.prefix_length;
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
    const lis_text uri = self->result.uris->uris[self->turn];
    self->attempts[self->attempt_count++] =
        (struct attempt){lis_uris_retain(self->result.uris), uri, result->outcome};
    if (self->options.explain) {
        explain_probe(self, uri, result);
    }

    if (result->outcome == LIS_PROBE_VERIFIED) {
        end_verified(self);
        return;
    }
    if (result->outcome != LIS_PROBE_NOT_LOCATABLE) {
        note_doubt(self, result->outcome == LIS_PROBE_OVERLOADED ? LIS_REASON_OVERLOADED
                                                                 : LIS_REASON_LIS_UNREACHABLE);
    }
    try_uris(self);
}

static bool has_names_left(const lis_verification *self)
{
    const uint8_t *lengths = NULL;
    const size_t count = lis_discovery_lengths(self->result.address.family, &lengths);
    return lengths[count - 1] < self->options.shorter_than;
}

/* The final result rests on the records of every round. */
static void keep_round(lis_verification *self, const lis_result *round)
{
    const lis_result earlier = self->result;
    self->result = *round;
    self->result.text = earlier.text;
    lis_uris_retain(round->uris);
    lis_uris_release(earlier.uris);
    if (self->rounds++ > 0) {
        self->result.ttl = earlier.ttl < round->ttl ? earlier.ttl : round->ttl;
        self->result.flags |= earlier.flags & LIS_FLAG_STALE;
        self->result.flags &= (uint8_t)(earlier.flags | ~LIS_FLAG_DNSSEC);
    }
    if (round->status == LIS_FAILED) {
        note_doubt(self, round->reason);
    } else if (round->flags & LIS_FLAG_DEGRADED) {
        note_doubt(self, LIS_REASON_DNS_ERROR);
    }
    held_trail_add(&self->trail, round->steps, round->step_count);
    self->turn = 0;
}

static void on_lookup(void *context, const lis_result *result)
{
    lis_verification *self = context;
    self->lookup = NULL;
    if (self->rounds == 0 && result->status != LIS_FOUND) {
        deliver(self, result);
        return;
    }
    /* Past the shortest name only the tables are asked, and their silence has no TTL. */
    if (result->status != LIS_NOT_FOUND || has_names_left(self)) {
        keep_round(self, result);
    }
    if (result->status == LIS_FOUND) {
        try_uris(self);
    } else {
        end_with_no_lis(self);
    }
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
    self->result = blank;
    self->result.text.data = self->text;
    self->verifier = verifier;
    self->on_result = on_result;
    self->context = context;
    if (options != NULL) {
        self->options = *options;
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
