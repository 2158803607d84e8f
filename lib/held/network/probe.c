/* One HELD request to one URI. It waits its turn, finds the host's addresses and sends the request.
 * A redirect repeats the last two steps; each such pass is a hop. */
#include "base/text.h"
#include "held/message/write.h"
#include "held/network/transfer.h"
#include "held/verifier.h"

#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>

enum stage { WAITING, ACTIVE, REFUSED };

struct lis_probe {
    lis_verifier *verifier;
    struct link link;
    enum stage stage;
    lis_probe_options options;
    char interface[IF_NAMESIZE];
    char request[HELD_REQUEST_SIZE];

    uv_timer_t timer; /* fires for the next hop if `hop_is_due`, else at the deadline */
    bool hop_is_due;
    uint64_t started_at;
    uint64_t deadline;

    char *uri; /* of this hop */
    CURLU *url;
    uint32_t redirects;
    bool https_only;
    struct host_lookup *search;
    struct held_transfer *transfer;

    lis_probe_fn on_result;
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
    /* Offer the LIS half of the time, and keep the rest for DNS and the network. */
    uint64_t response_time = probe->deadline > now ? (probe->deadline - now) / 2 : 0;
    held_write_request(&probe->options, (uint32_t)response_time, probe->request);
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
    free(probe->uri);
    free(probe);
}

void lis_probe_cancel(lis_probe *probe)
{
    if (probe->search != NULL) {
        host_lookup_cancel(probe->search);
    }
    if (probe->transfer != NULL) {
        held_transfer_cancel(probe->transfer);
    }
    leave_stage(probe);
    pass_turn(probe->verifier);
    uv_close((uv_handle_t *)&probe->timer, free_probe);
}

static void end(lis_probe *probe, lis_probe_outcome outcome, const char *detail)
{
    char told[192];
    snprintf(told, sizeof told, "%s%s", probe->redirects > 0 ? "after a redirect: " : "", detail);
    lis_probe_result result = {outcome, told,
                               (uint32_t)(held_now_ms(probe->verifier) - probe->started_at)};
    probe->verifier->held->probes[outcome]++;
    lis_probe_cancel(probe); /* its memory stays until the timer has closed */
    probe->on_result(probe->context, &result);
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
static void on_transfer(void *context, const struct held_transfer_result *result)
{
    lis_probe *probe = context;
    probe->transfer = NULL;
    uint64_t next_hop_at = held_now_ms(probe->verifier) + result->redirect_delay_ms;
    if (result->redirect == NULL) {
        end(probe, result->outcome, result->detail);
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

static void on_host(void *context, const struct host_addresses *host)
{
    lis_probe *probe = context;
    probe->search = NULL;
    if (host->count == 0) {
        end(probe, LIS_PROBE_UNREACHABLE, host->fault);
        return;
    }
    struct held_transfer_plan plan = {probe->verifier->held, probe->url, host, probe->request,
                                      probe->options.interface};
    probe->transfer = held_transfer_start(&probe->verifier->multi, &plan, on_transfer, probe);
    if (probe->transfer == NULL) {
        end_out_of_memory(probe);
    }
}

static void find_host(lis_probe *probe, const char *name)
{
    const lis_address *device = &probe->options.identity;
    struct host_lookup_options question = {
        .name = name,
        .for_private_device = device->family != 0 && lis_address_is_private(device),
    };
    probe->search = host_lookup_start(probe->verifier->loop, probe->verifier->held->core, &question,
                                      on_host, probe);
    if (probe->search == NULL) {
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
        find_host(probe, host);
        curl_free(host);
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
        end(probe, LIS_PROBE_TIMEOUT,
            probe->search != NULL ? "DNS did not answer for its host in time"
                                  : "it did not answer in time");
    }
}

lis_probe *lis_probe_start(lis_verifier *verifier, const char *uri,
                           const lis_probe_options *options, lis_probe_fn on_result, void *context)
{
    lis_probe *probe = verifier->closing ? NULL : calloc(1, sizeof *probe);
    if (probe == NULL) {
        return NULL;
    }
    probe->verifier = verifier;
    probe->uri = strdup(uri);
    probe->https_only = verifier->held->config.https_only;
    probe->on_result = on_result;
    probe->context = context;
    if (options != NULL) {
        probe->options = *options;
    }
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
