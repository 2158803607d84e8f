#include "resolver/pacer.h"

/* Silence may be a lame zone or a resolver that has paused. A trickle gets past the one without
 * drowning the other. */
#define TRICKLE_INTERVAL (25 * MILLISECOND)
#define IDLE_TIME SECOND

enum { TRICKLE = 16, RETRIES_A_STEP = 24, SMALLEST_SHARE = 8, REPLIES_TO_GROW_AFTER_LOSS = 256 };

static void notice_silence(struct pacer *pacer, microseconds now)
{
    if (now >= pacer->last_query + IDLE_TIME && now >= pacer->last_progress + TRICKLE_INTERVAL) {
        *pacer = (struct pacer){.sent = pacer->sent, .read = pacer->sent, .last_progress = now};
    } else if (now >= pacer->last_progress + TRICKLE_INTERVAL) {
        pacer->read = least(pacer->read + TRICKLE, pacer->sent);
        pacer->last_progress = now;
    }
}

uint64_t pacer_note_query(struct pacer *pacer, microseconds now)
{
    notice_silence(pacer, now);
    pacer->last_query = now;
    return ++pacer->sent;
}

void pacer_note_reply(struct pacer *pacer, uint64_t query, microseconds round_trip,
                      microseconds now)
{
    pacer->read = greatest(pacer->read, query);
    pacer->last_progress = now;
    if (pacer->least_round_trip == 0 || round_trip < pacer->least_round_trip) {
        pacer->least_round_trip = greatest(round_trip, 1);
    }
    /* Each step of the shortest round trip holds a burst. Growing by replies spreads them out. */
    const bool grows = !pacer->has_lost || query % REPLIES_TO_GROW_AFTER_LOSS == 0;
    pacer->on_wire =
        least(pacer->on_wire + grows, PACER_BURST * (pacer->least_round_trip / PACER_STEP));
}

void pacer_note_loss(struct pacer *pacer)
{
    pacer->has_lost = true;
    pacer->on_wire /= 2;
}

size_t pacer_room(struct pacer *pacer, size_t senders, microseconds now)
{
    notice_silence(pacer, now);
    const uint64_t allowed = PACER_BURST + pacer->on_wire;
    const uint64_t share = senders > 1 ? greatest(allowed / senders, SMALLEST_SHARE) : allowed;
    return share - least(share, pacer->sent - pacer->read);
}

bool pacer_admits_retry(struct pacer *pacer, microseconds now)
{
    if (now >= pacer->retry_step_end) {
        pacer->retry_step_end = now + PACER_STEP;
        pacer->retries_in_step = 0;
    }
    return pacer->retries_in_step++ < RETRIES_A_STEP;
}
