#include "held/network/race.h"

#include "held/verifier.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_HEAD_START_MS = 250, /* these two: RFC 8305 section 5 */
    MIN_HEAD_START_MS = 10,
    STALE_WAIT_MS = 100, /* for DNS, before addresses past their TTL are tried */
    MAX_TRANSFERS = 3,   /* at once; the oldest gives way to a new one */
    MAX_ENTRANTS = 2 * HOST_FAMILIES * MAX_FAMILY_ADDRESSES /* stale ones, and then fresh ones */
};

enum progress { UNTRIED, CONNECTING, ASKED, OUT };

struct entrant {
    struct held_race *race;
    lis_address address;
    enum progress progress;
    struct held_transfer *transfer; /* while connecting or asked */
    uint64_t started_at;
};

struct held_race {
    uv_timer_t timer;
    lis_verifier *verifier;
    struct held_race_plan plan;
    struct held_host_user user;
    uint64_t stale_at;      /* when stale addresses will do */
    uint64_t next_start_at; /* when the next address gets its turn */
    uint64_t next_ask_at;   /* when a second address may be sent the request */
    uint8_t last_family;

    lis_probe_outcome failure;
    char detail[HELD_DETAIL_SIZE]; /* of the failure; empty before the first */

    held_transfer_fn on_result;
    void *context;
    size_t count;
    struct entrant entrants[MAX_ENTRANTS];
};

/* ---- The entrants ---- */

static bool is_same_address(const lis_address *a, const lis_address *b)
{
    return a->family == b->family && memcmp(a->bytes, b->bytes, sizeof a->bytes) == 0;
}

static void enter(struct held_race *race, const lis_address *address)
{
    for (size_t i = 0; i < race->count; i++) {
        if (is_same_address(&race->entrants[i].address, address)) {
            return;
        }
    }
    if (race->count < MAX_ENTRANTS) {
        race->entrants[race->count++] = (struct entrant){.race = race, .address = *address};
    }
}

static void enter_known_addresses(struct held_race *race, uint64_t now)
{
    const struct held_host *host = race->user.host;
    const bool stale_will_do = now >= race->stale_at || !held_host_is_searching(host);
    for (size_t family = 0; family < HOST_FAMILIES; family++) {
        const struct host_family *known = held_host_addresses(host, family, stale_will_do);
        for (size_t i = 0; known != NULL && i < known->count; i++) {
            enter(race, &known->addresses[i]);
        }
    }
}

static size_t count_of(const struct held_race *race, enum progress progress)
{
    size_t count = 0;
    for (size_t i = 0; i < race->count; i++) {
        count += race->entrants[i].progress == progress;
    }
    return count;
}

static size_t count_transfers(const struct held_race *race)
{
    return count_of(race, CONNECTING) + count_of(race, ASKED);
}

/* The address that answered last time, and then the families in turn. NULL when none is left. */
static struct entrant *next_entrant(struct held_race *race)
{
    struct entrant *next = NULL;
    for (struct entrant *each = race->entrants; each < race->entrants + race->count; each++) {
        if (each->progress != UNTRIED) {
            continue;
        }
        if (is_same_address(&each->address, held_host_favourite(race->user.host))) {
            return each;
        }
        if (next == NULL || (next->address.family == race->last_family &&
                             each->address.family != race->last_family)) {
            next = each;
        }
    }
    return next;
}

static void drop(struct entrant *entrant)
{
    if (entrant->transfer != NULL) {
        held_transfer_cancel(entrant->transfer);
        entrant->transfer = NULL;
    }
    entrant->progress = OUT;
}

static void drop_oldest(struct held_race *race)
{
    struct entrant *oldest = NULL;
    for (struct entrant *each = race->entrants; each < race->entrants + race->count; each++) {
        if (each->transfer != NULL && (oldest == NULL || each->started_at < oldest->started_at)) {
            oldest = each;
        }
    }
    if (oldest != NULL) {
        drop(oldest);
    }
}

/* ---- Ending ---- */

static void free_race(uv_handle_t *timer)
{
    free(timer->data);
}

void held_race_cancel(struct held_race *race)
{
    for (size_t i = 0; i < race->count; i++) {
        drop(&race->entrants[i]);
    }
    held_host_leave(&race->user);
    uv_close((uv_handle_t *)&race->timer, free_race);
}

static void end(struct held_race *race, struct held_transfer_result result)
{
    held_race_cancel(race); /* its memory stays until the timer has closed */
    race->on_result(race->context, &result);
}

/* The guard's refusal is reported only if it refused every address. */
static void note_failure(struct held_race *race, lis_probe_outcome outcome, const char *detail)
{
    if (race->detail[0] == '\0' || outcome != LIS_PROBE_FORBIDDEN) {
        race->failure = outcome;
        snprintf(race->detail, sizeof race->detail, "%s", detail);
    }
}

struct held_transfer_result held_race_standing(const struct held_race *race)
{
    if (race->detail[0] != '\0' && count_transfers(race) == 0) {
        return (struct held_transfer_result){.outcome = race->failure, .detail = race->detail};
    }
    return (struct held_transfer_result){.outcome = LIS_PROBE_TIMEOUT,
                                         .detail = race->count == 0
                                                       ? "DNS did not answer for its host in time"
                                                       : "it did not answer in time"};
}

/* ---- Running ---- */

static uint64_t share_of_time(const struct held_race *race, uint64_t now, size_t shares)
{
    const uint64_t share = race->plan.deadline > now ? (race->plan.deadline - now) / shares : 0;
    return share > MIN_HEAD_START_MS ? share : MIN_HEAD_START_MS;
}

static bool may_ask(void *context)
{
    struct entrant *entrant = context;
    struct held_race *race = entrant->race;
    const uint64_t now = held_now_ms(race->verifier);
    /* It comes here twice if libcurl finds that a kept connection has closed, and makes another. */
    if (entrant->progress != ASKED && now >= race->next_ask_at) {
        entrant->progress = ASKED;
        race->next_ask_at = now + share_of_time(race, now, 2);
        race->next_start_at = race->next_ask_at;
    }
    return entrant->progress == ASKED;
}

static void advance(struct held_race *race);

static void on_transfer(void *context, const struct held_transfer_result *result)
{
    struct entrant *entrant = context;
    struct held_race *race = entrant->race;
    entrant->transfer = NULL;
    if (result->was_withheld) {
        entrant->progress = UNTRIED; /* it works, so keep it in case the winner stays silent */
    } else if (result->outcome == LIS_PROBE_UNREACHABLE || result->outcome == LIS_PROBE_FORBIDDEN) {
        entrant->progress = OUT;
        note_failure(race, result->outcome, result->detail);
        if (count_of(race, ASKED) == 0) {
            race->next_ask_at = 0;
        }
        race->next_start_at = race->next_ask_at;
    } else {
        held_host_note_reply(race->user.host, &entrant->address);
        end(race, *result);
        return;
    }
    advance(race);
}

static void start(struct held_race *race, struct entrant *entrant, uint64_t now)
{
    if (count_transfers(race) == MAX_TRANSFERS) {
        drop_oldest(race);
    }
    /* The head start shrinks so that every address, and a family still to come, gets a turn. */
    const uint64_t share =
        share_of_time(race, now, count_of(race, UNTRIED) + held_host_is_searching(race->user.host));
    entrant->transfer = held_transfer_start(&race->verifier->multi, &race->plan.transfer,
                                            &entrant->address, may_ask, on_transfer, entrant);
    if (entrant->transfer == NULL) {
        entrant->progress = OUT;
        note_failure(race, LIS_PROBE_OVERLOADED, "out of memory");
        return;
    }
    entrant->progress = CONNECTING;
    entrant->started_at = now;
    race->last_family = entrant->address.family;
    race->next_start_at = now + (share < MAX_HEAD_START_MS ? share : MAX_HEAD_START_MS);
}

static void on_timer(uv_timer_t *timer)
{
    advance(timer->data);
}

static void advance(struct held_race *race)
{
    const uint64_t now = held_now_ms(race->verifier);
    const bool searching = held_host_is_searching(race->user.host);
    enter_known_addresses(race, now);
    for (struct entrant *next; now >= race->next_start_at && (next = next_entrant(race)) != NULL;) {
        start(race, next, now);
    }
    if (count_of(race, UNTRIED) > 0) {
        uv_timer_start(&race->timer, on_timer, race->next_start_at - now, 0);
    } else if (searching && now < race->stale_at) {
        uv_timer_start(&race->timer, on_timer, race->stale_at - now, 0);
    } else if (!searching && count_transfers(race) == 0) {
        if (race->count == 0) {
            note_failure(race, LIS_PROBE_UNREACHABLE, held_host_fault(race->user.host));
        }
        end(race, held_race_standing(race));
    }
}

static void on_news(struct held_host_user *user)
{
    struct held_race *race = CONTAINER_OF(user, struct held_race, user);
    enter_known_addresses(race, uv_now(race->verifier->loop));
    uv_timer_start(&race->timer, on_timer, 0, 0);
}

struct held_race *held_race_start(lis_verifier *verifier, const struct held_race_plan *plan,
                                  held_transfer_fn on_result, void *context)
{
    struct held_race *race = calloc(1, sizeof *race);
    if (race == NULL) {
        return NULL;
    }
    const uint64_t now = held_now_ms(verifier);
    race->user.on_news = on_news;
    if (!held_host_join(&verifier->hosts, plan->transfer.host, plan->for_private_device,
                        &race->user)) {
        free(race);
        return NULL;
    }
    race->verifier = verifier;
    race->plan = *plan;
    const uint64_t half = share_of_time(race, now, 2);
    race->stale_at = now + (half < STALE_WAIT_MS ? half : STALE_WAIT_MS);
    race->last_family = LIS_IPV4; /* so that IPv6 goes first */
    race->on_result = on_result;
    race->context = context;
    uv_timer_init(verifier->loop, &race->timer);
    race->timer.data = race;
    on_news(&race->user);
    return race;
}
