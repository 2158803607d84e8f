#include "control/inflow.h"

#define STALL (25 * MILLISECOND)
#define MAX_SOCKET_WAIT (40 * MILLISECOND)
#define WIRE_STEP (5 * MILLISECOND)
/* With answers quicker than this, markers would tell nothing more. */
#define QUICK_ROUND_TRIP (3 * MILLISECOND)

enum { BURST = 128, MIN_ALLOWANCE = 32, MIN_SHARE = 16, TRICKLE = 16, REPLIES_TO_GROW_AGAIN = 64 };

static size_t share_of(const struct inflow *inflow, size_t senders)
{
    return greatest((inflow->allowance != 0 ? inflow->allowance : BURST) / senders, MIN_SHARE);
}

/* A server may ignore markers. A trickle gets past that without drowning one that has paused. */
static void trickle(struct path *path, size_t waiting_paths, microseconds now)
{
    if (path->read == path->sent) {
        path->progressed_at = now;
    } else if (now >= path->progressed_at + STALL) {
        const uint64_t queries = TRICKLE * ((now - path->progressed_at) / STALL) / waiting_paths;
        path->read = least(path->read + queries, path->sent);
        path->progressed_at = now;
    }
}

size_t inflow_room(struct inflow *inflow, size_t senders, microseconds now)
{
    size_t waiting_paths = 0;
    for (const struct path *path = inflow->paths; path < inflow->paths + PATH_COUNT; path++) {
        waiting_paths += path->read != path->sent;
    }
    size_t unread = 0;
    for (struct path *path = inflow->paths; path < inflow->paths + PATH_COUNT; path++) {
        trickle(path, greatest(waiting_paths, 1), now);
        unread += path->sent - path->read;
    }
    return left_of(share_of(inflow, senders), unread);
}

size_t inflow_unconfirmed(const struct inflow *inflow)
{
    size_t count = 0;
    for (const struct path *path = inflow->paths; path < inflow->paths + PATH_COUNT; path++) {
        count += path->sent - path->replied;
    }
    return count;
}

void inflow_restart(struct inflow *inflow)
{
    struct inflow fresh = {0};
    for (size_t i = 0; i < PATH_COUNT; i++) {
        const uint64_t sent = inflow->paths[i].sent;
        fresh.paths[i] = (struct path){.sent = sent, .read = sent, .replied = sent};
    }
    *inflow = fresh;
}

uint64_t inflow_note_marker(struct inflow *inflow, microseconds now)
{
    const uint64_t number = inflow_note_query(inflow);
    inflow->paths[inflow->path].marked = number;
    inflow->marked_at = now;
    inflow->path = (inflow->path + 1) % PATH_COUNT;
    return number;
}

bool inflow_needs_marker(const struct inflow *inflow, size_t senders, microseconds round_trip)
{
    const struct path *path = &inflow->paths[inflow->path];
    return round_trip >= QUICK_ROUND_TRIP &&
           2 * (path->sent - greatest(path->marked, path->read)) >= share_of(inflow, senders);
}

bool inflow_is_stalled(const struct inflow *inflow, microseconds now)
{
    return now >=
           greatest(inflow->newest_read + inflow->least_round_trip, inflow->marked_at) + STALL;
}

static void shrink(struct inflow *inflow, microseconds sent_at, size_t floor, microseconds now)
{
    if (sent_at > inflow->shrunk_at && inflow->allowance > floor) {
        inflow->allowance = greatest(inflow->allowance * 3 / 4, floor);
        inflow->has_shrunk = true;
        inflow->shrunk_at = now;
    }
}

microseconds inflow_note_reply(struct inflow *inflow, size_t path, uint64_t number,
                               microseconds sent_at, bool is_marker, microseconds now)
{
    const microseconds round_trip = greatest(left_of(now, sent_at), 1);
    const microseconds kept = left_of(inflow->newest_read, sent_at);
    inflow->paths[path].replied = greatest(inflow->paths[path].replied, number);
    if (number > inflow->paths[path].read) {
        inflow->paths[path].read = number;
        inflow->paths[path].progressed_at = now;
    }
    inflow->newest_read = greatest(inflow->newest_read, sent_at);
    if (inflow->least_round_trip == 0 || round_trip < inflow->least_round_trip) {
        inflow->least_round_trip = round_trip;
    }
    /* Allow one more burst for every 5 ms of round trip, as that many are still on the wire. */
    const size_t most = BURST * (1 + inflow->least_round_trip / WIRE_STEP);
    const bool grows = !inflow->has_shrunk || number % REPLIES_TO_GROW_AGAIN == 0;
    inflow->allowance = least((inflow->allowance != 0 ? inflow->allowance : BURST) + grows, most);
    if (is_marker && round_trip > inflow->least_round_trip + MAX_SOCKET_WAIT) {
        shrink(inflow, sent_at, MIN_ALLOWANCE, now);
    }
    return kept;
}

void inflow_note_loss(struct inflow *inflow, microseconds sent_at, microseconds now)
{
    shrink(inflow, sent_at, BURST, now);
}
