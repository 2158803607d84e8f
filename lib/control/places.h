/* How many queries that may go unanswered one resolver is given. A window that is too large does
 * harm for a round trip. Too many of these do harm for as long as the resolver holds them, so this
 * limit cannot be found by passing it.
 *
 * A resolver may be a small forwarder, such as dnsmasq, until it has been seen to hold more than
 * one does. There is no clock and no lock here. The state owns no memory, and starts zeroed. */
#ifndef LIS_CONTROL_PLACES_H
#define LIS_CONTROL_PLACES_H

#include "control/throttle.h"

/* How likely a query is to go unanswered. Each needs more free places than the one before. */
enum risk {
    RISK_OWED, /* the first retry of a query that seems lost: it needs none */
    RISK_LOW,
    RISK_TAKEN, /* a further query to a range that is being tried */
    RISK_SLIGHT,
    RISK_UNKNOWN,
    RISK_HIGH,
    RISK_COUNT
};

struct places {
    bool is_roomy;
    microseconds refused_at; /* under load, for whatever cause */
    microseconds full_at;    /* when such a refusal was shown to be the resolver's own */
    struct meter cleared;    /* queries at stake that were answered, by round trips */
    microseconds round_trip;
};

/* The queries at stake; see load.h. */
struct stakes {
    size_t untried;
    size_t doubtful;
    size_t placeless;
};

/* How many more queries at stake there may be, for one of each risk to be sent. */
struct vacancies {
    size_t for_risk[RISK_COUNT];
    size_t at_stake;     /* in all, as far as these numbers know */
    enum risk most_risk; /* that has one, as do all below it */
};

/* `size` is how many queries the resolver is believed to take, if it is no forwarder. */
struct vacancies places_vacancies(struct places *places, size_t size, struct stakes stakes,
                                  microseconds now);
void vacancies_take(struct vacancies *vacancies, bool is_doubtful);

/* It has read this many queries, and neither answered nor refused them. */
void places_note_held(struct places *places, size_t held, microseconds now);
/* A query at stake was answered. `round_trip` is the resolver's usual one. */
void places_note_cleared(struct places *places, microseconds round_trip, microseconds now);
void places_note_refusal(struct places *places, bool is_proved, microseconds now);

#endif
