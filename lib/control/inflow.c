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

size_t inflow_room(struct inflow *inflow, size_t senders, microseconds now)
{
    /* A server may ignore markers. A trickle gets past that without drowning one that has paused.
     */
    if (inflow->read == inflow->sent) {
        inflow->progressed_at = now;
    } else if (now >= inflow->progressed_at + STALL) {
        const uint64_t trickle = TRICKLE * ((now - inflow->progressed_at) / STALL);
        inflow->read = least(inflow->read + trickle, inflow->sent);
        inflow->progressed_at = now;
    }
    return left_of(share_of(inflow, senders), inflow->sent - inflow->read);
}

uint64_t inflow_note_marker(struct inflow *inflow, microseconds now)
{
    inflow->marked_at = now;
    return inflow->marked = inflow_note_query(inflow);
}

bool inflow_needs_marker(const struct inflow *inflow, size_t senders, microseconds round_trip)
{
    return round_trip >= QUICK_ROUND_TRIP &&
           2 * (inflow->sent - greatest(inflow->marked, inflow->read)) >= share_of(inflow, senders);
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

microseconds inflow_note_reply(struct inflow *inflow, uint64_t number, microseconds sent_at,
                               bool is_marker, microseconds now)
{
    const microseconds round_trip = greatest(left_of(now, sent_at), 1);
    const microseconds kept = left_of(inflow->newest_read, sent_at);
    if (number > inflow->read) {
        inflow->read = least(number, inflow->sent);
        inflow->progressed_at = now;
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
