/* One HELD request to one URI. It waits its turn, and then races the host's addresses. A redirect
 * starts another race; each one is a hop. */
#include "held/network/probe.h"

#include "base/text.h"
#include "held/message/write.h"
#include "held/network/race.h"
#include "held/verifier.h"

#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

enum stage { WAITING, ACTIVE, REFUSED };

struct lis_probe {
    lis_verifier *verifier;
    struct link link;
    enum stage stage;
    lis_probe_options options;
    char interface[IF_NAMESIZE];
    lis_flow flow;
    struct held_message request; /* the caller's, or `own_request` */
    char own_request[HELD_REQUEST_SIZE];

    uv_timer_t timer; /* fires for the next hop if `hop_is_due`, else at the deadline */
    bool hop_is_due;
    uint64_t started_at;
    uint64_t deadline;

    char *uri; /* of this hop */
    CURLU *url;
    char *host;
    uint32_t redirects;
    bool https_only;
    struct held_race *race;

    lis_probe_fn on_result; /* one of these two */
    held_probe_fn on_reply;
    void *context;
};

static void on_timer(uv_timer_t *timer);

static void wake_at(lis_probe *probe, uint64_t time)
{
    uint64_t now = held_now_ms(probe->verifier);
    uv_timer_start(&probe->timer, on_timer, time > now ? time - now : 0, 0);
}

/* ---- Turns ---- */

/* A batch may fill only three quarters of a limit, so that a call always finds room. */
static bool has_room(uint32_t limit, uint32_t count, uint32_t bulk_count, bool bulk)
{
    return count < limit && (!bulk || bulk_count < limit - limit / 4);
}

static bool has_turn_for(const lis_verifier *verifier, bool bulk)
{
    return has_room(verifier->held->config.max_active, verifier->active_count,
                    verifier->active_bulk_count, bulk);
}

static void leave_stage(lis_probe *probe)
{
    lis_verifier *verifier = probe->verifier;
    if (probe->stage == WAITING) {
        verifier->waiting_count--;
        verifier->waiting_bulk_count -= probe->options.bulk;
    } else if (probe->stage == ACTIVE) {
        verifier->active_count--;
        verifier->active_bulk_count -= probe->options.bulk;
        verifier->held->active--;
    }
    list_remove(&probe->link);
}

static void take_turn(lis_probe *probe)
{
    lis_verifier *verifier = probe->verifier;
    probe->stage = ACTIVE;
    list_move_last(&verifier->probes, &probe->link);
    verifier->active_count++;
    verifier->active_bulk_count += probe->options.bulk;
    verifier->held->active++;

    uint64_t now = held_now_ms(verifier);
    if (now + verifier->held->config.timeout_ms < probe->deadline) {
        probe->deadline = now + verifier->held->config.timeout_ms;
    }
    if (probe->request.body.data == NULL) {
        /* Offer the LIS half of the time, and keep the rest for DNS and the network. */
        const uint64_t response_time = probe->deadline > now ? (probe->deadline - now) / 2 : 0;
        const size_t length = held_write_request(&probe->options.identity, &probe->flow,
                                                 (uint32_t)response_time, probe->own_request);
        probe->request = (struct held_message){{probe->own_request, length},
                                               TEXT(HELD_MEDIA_TYPE ";charset=utf-8")};
    }
    probe->hop_is_due = true;
    wake_at(probe, now);
}

static void wait_for_turn(lis_probe *probe)
{
    lis_verifier *verifier = probe->verifier;
    probe->stage = WAITING;
    list_move_last(probe->options.bulk ? &verifier->waiting_bulk : &verifier->waiting,
                   &probe->link);
    verifier->waiting_count++;
    verifier->waiting_bulk_count += probe->options.bulk;
    verifier->held->max_active_hits++;
    if (probe->deadline != UINT64_MAX) {
        wake_at(probe, probe->deadline);
    }
}

static void pass_turn(lis_verifier *verifier)
{
    const bool bulk = list_is_empty(&verifier->waiting);
    struct link *queue = bulk ? &verifier->waiting_bulk : &verifier->waiting;
    if (!list_is_empty(queue) && has_turn_for(verifier, bulk) && !verifier->closing) {
        lis_probe *next = CONTAINER_OF(queue->next, lis_probe, link);
        leave_stage(next);
        take_turn(next);
    }
}

/* ---- Ending ---- */

static void free_probe(uv_handle_t *timer)
{
    lis_probe *probe = timer->data;
    curl_url_cleanup(probe->url);
    curl_free(probe->host);
    free(probe->uri);
    free(probe);
}

void lis_probe_cancel(lis_probe *probe)
{
    if (probe->race != NULL) {
        held_race_cancel(probe->race);
    }
    leave_stage(probe);
    pass_turn(probe->verifier);
    uv_close((uv_handle_t *)&probe->timer, free_probe);
}

static void end_with_reply(lis_probe *probe, lis_probe_outcome outcome, const char *detail,
                           struct held_message reply)
{
    char told[192];
    snprintf(told, sizeof told, "%s%s", probe->redirects > 0 ? "after a redirect: " : "", detail);
    lis_probe_result result = {outcome, told,
                               (uint32_t)(held_now_ms(probe->verifier) - probe->started_at)};
    probe->verifier->held->probes[outcome]++;
    lis_probe_cancel(probe); /* its memory stays until the timer has closed */
    if (probe->on_reply != NULL) {
        probe->on_reply(probe->context, &result, reply);
    } else {
        probe->on_result(probe->context, &result);
    }
}

static void end(lis_probe *probe, lis_probe_outcome outcome, const char *detail)
{
    end_with_reply(probe, outcome, detail, (struct held_message){0});
}

static void end_out_of_memory(lis_probe *probe)
{
    end(probe, LIS_PROBE_OVERLOADED, "out of memory");
}

void held_fail_probes(lis_verifier *verifier)
{
    list_move_all(&verifier->probes, &verifier->waiting);
    list_move_all(&verifier->probes, &verifier->waiting_bulk);
    while (!list_is_empty(&verifier->probes)) {
        end(CONTAINER_OF(verifier->probes.next, lis_probe, link), LIS_PROBE_OVERLOADED,
            "the verifier is closing");
    }
}

/* ---- Hops ---- */

/* Every redirect repeats the POST, and waits out a Retry-After (RFC 5985 section 8). */
static void on_race(void *context, const struct held_transfer_result *result)
{
    lis_probe *probe = context;
    probe->race = NULL;
    uint64_t next_hop_at = held_now_ms(probe->verifier) + result->redirect_delay_ms;
    if (result->redirect == NULL) {
        end_with_reply(probe, result->outcome, result->detail, result->reply);
    } else if (probe->redirects == probe->verifier->held->config.max_redirects) {
        end(probe, LIS_PROBE_TOO_MANY_REDIRECTS, "it redirects more often than is allowed");
    } else if (next_hop_at >= probe->deadline) {
        end(probe, LIS_PROBE_TIMEOUT, "there is no time left to follow its redirect");
    } else {
        free(probe->uri);
        probe->uri = strdup(result->redirect);
        probe->redirects++;
        probe->hop_is_due = true;
        wake_at(probe, next_hop_at);
    }
}

/* The operator's choice of hosts also binds a redirect to another host. The first URI has passed it
 * already, or is the operator's own, from a table. */
static const char *refuse_host(const lis_probe *probe, const char *host)
{
    return probe->host == NULL || strcasecmp(host, probe->host) == 0
               ? NULL
               : lis_core_uri_fault(probe->verifier->held->core, probe->uri, strlen(probe->uri));
}

/* Takes over `host`. */
static void race_to(lis_probe *probe, char *host)
{
    const char *fault = refuse_host(probe, host);
    curl_free(probe->host);
    probe->host = host;
    if (fault != NULL) {
        end(probe, LIS_PROBE_FORBIDDEN, fault);
        return;
    }
    const lis_address *device = &probe->options.identity;
    const struct held_race_plan plan = {
        .transfer = {probe->verifier->held, probe->url, host, probe->request,
                     probe->options.interface},
        .for_private_device = device->family != 0 && lis_address_is_private(device),
        .deadline = probe->deadline,
    };
    probe->race = held_race_start(probe->verifier, &plan, on_race, probe);
    if (probe->race == NULL) {
        end_out_of_memory(probe);
    }
}

static void start_hop(lis_probe *probe)
{
    curl_url_cleanup(probe->url);
    probe->url = curl_url();
    if (probe->uri == NULL || probe->url == NULL) {
        end_out_of_memory(probe);
        return;
    }
    lis_text uri = text_of(probe->uri);
    const char *fault = lis_uri_fault(uri.data, uri.length);
    const bool is_https = text_take_prefix(&uri, TEXT("https:"));
    char *host = NULL;
    if (fault != NULL) {
        end(probe, LIS_PROBE_FORBIDDEN, fault);
    } else if (probe->https_only && !is_https) {
        end(probe, LIS_PROBE_FORBIDDEN, "plain http is not allowed");
    } else if (curl_url_set(probe->url, CURLUPART_URL, probe->uri, 0) != CURLUE_OK ||
               curl_url_get(probe->url, CURLUPART_HOST, &host, 0) != CURLUE_OK) {
        end(probe, LIS_PROBE_UNREACHABLE, "the URI has no usable host or port");
    } else {
        /* A redirect must not give up the authentication that an https URI promises. */
        probe->https_only = is_https;
        race_to(probe, host);
    }
}

static void on_timer(uv_timer_t *timer)
{
    lis_probe *probe = timer->data;
    if (probe->stage == REFUSED) {
        end(probe, LIS_PROBE_OVERLOADED, "too many probes are waiting");
    } else if (probe->stage == WAITING) {
        end(probe, LIS_PROBE_OVERLOADED, "its turn did not come in time");
    } else if (probe->hop_is_due) {
        probe->hop_is_due = false;
        wake_at(probe, probe->deadline);
        start_hop(probe);
    } else {
        const struct held_transfer_result standing = held_race_standing(probe->race);
        end(probe, standing.outcome, standing.detail);
    }
}

lis_probe *held_probe_start(lis_verifier *verifier, const char *uri,
                            const struct held_probe_plan *plan, held_probe_fn on_reply,
                            void *context)
{
    lis_probe *probe = verifier->closing ? NULL : calloc(1, sizeof *probe);
    if (probe == NULL) {
        return NULL;
    }
    probe->verifier = verifier;
    probe->uri = strdup(uri);
    probe->https_only = verifier->held->config.https_only;
    probe->on_reply = on_reply;
    probe->context = context;
    probe->options = plan->options;
    probe->flow = plan->flow;
    probe->request = plan->relayed;
    if (probe->options.interface != NULL) {
        snprintf(probe->interface, sizeof probe->interface, "%s", probe->options.interface);
        probe->options.interface = probe->interface;
    }
    probe->started_at = held_now_ms(verifier);
    probe->deadline =
        probe->options.timeout_ms != 0 ? probe->started_at + probe->options.timeout_ms : UINT64_MAX;
    list_init(&probe->link);
    uv_timer_init(verifier->loop, &probe->timer);
    probe->timer.data = probe;

    if (has_turn_for(verifier, probe->options.bulk)) {
        take_turn(probe);
    } else if (has_room(verifier->held->config.max_waiting, verifier->waiting_count,
                        verifier->waiting_bulk_count, probe->options.bulk)) {
        wait_for_turn(probe);
    } else {
        probe->stage = REFUSED;
        list_move_last(&verifier->probes, &probe->link);
        wake_at(probe, probe->started_at);
    }
    return probe;
}

lis_probe *lis_probe_start(lis_verifier *verifier, const char *uri,
                           const lis_probe_options *options, lis_probe_fn on_result, void *context)
{
    struct held_probe_plan plan = {0};
    if (options != NULL) {
        plan.options = *options;
        plan.flow.protocol = options->tcp_port ? IPPROTO_TCP : IPPROTO_UDP;
    }
    lis_probe *probe = held_probe_start(verifier, uri, &plan, NULL, context);
    if (probe != NULL) {
        probe->on_result = on_result;
    }
    return probe;
}
