#include "control/places.h"

#include <string.h>

/* Long, as each new try of a small resolver may cost calls. */
#define FULLNESS_LIFE (600 * SECOND)

enum {
    /* Low risks may pass this, and calls still find a place among dnsmasq's 150. */
    FORWARDER_SIZE = 116,
    HELD_TO_BE_ROOMY = 176
};

/* A range that is begun adds half as many queries again, and slight risks still find room then.
 * Ranges that are merely unknown get more than those in a silent network, so that they are not shut
 * out. */
static const uint8_t PERCENT_FOR_RISK[RISK_COUNT] = {[RISK_LOW] = 114,
                                                     [RISK_TAKEN] = 105,
                                                     [RISK_SLIGHT] = 97,
                                                     [RISK_UNKNOWN] = 60,
                                                     [RISK_HIGH] = 40};

/* As many queries at stake as were answered in the last round trip are likely to be in this one.
 * Without them, a batch with one address in each range could never show a resolver to be roomy. */
static size_t likely_to_clear(struct places *places, microseconds now)
{
    const bool is_safe = !happened_within(places->refused_at, SECOND, now) &&
                         !happened_within(places->full_at, FULLNESS_LIFE, now);
    return is_safe ? meter_read(&places->cleared, places->round_trip, now) : 0;
}

/* Against greater risks they do not count, or they would starve them. */
static bool counts_untried(enum risk risk)
{
    return risk == RISK_TAKEN || risk == RISK_SLIGHT;
}

static void find_most_risk(struct vacancies *vacancies)
{
    enum risk risk = RISK_OWED;
    while (risk < RISK_HIGH && vacancies->for_risk[risk + 1] > 0) {
        risk++;
    }
    vacancies->most_risk = risk;
}

static void narrow(struct vacancies *vacancies, size_t size, size_t untried, size_t doubtful,
                   size_t more)
{
    for (int risk = RISK_LOW; risk < RISK_COUNT; risk++) {
        const size_t limit = size * PERCENT_FOR_RISK[risk] / 100 + (risk < RISK_HIGH ? more : 0);
        const size_t taken = doubtful + (counts_untried(risk) ? untried : 0);
        vacancies->for_risk[risk] = least(vacancies->for_risk[risk], left_of(limit, taken));
    }
}

struct vacancies places_vacancies(struct places *places, size_t size, struct stakes stakes,
                                  microseconds now)
{
    struct vacancies vacancies;
    memset(&vacancies, 0xFF, sizeof vacancies);
    narrow(&vacancies, greatest(size, FORWARDER_SIZE), stakes.untried, stakes.doubtful, 0);
    if (!places->is_roomy) {
        narrow(&vacancies, FORWARDER_SIZE, stakes.untried,
               left_of(stakes.doubtful, stakes.placeless), likely_to_clear(places, now));
    }
    find_most_risk(&vacancies);
    return vacancies;
}

void vacancies_take(struct vacancies *vacancies, bool is_doubtful)
{
    for (int risk = RISK_LOW; risk < RISK_COUNT; risk++) {
        vacancies->for_risk[risk] -=
            vacancies->for_risk[risk] > 0 && (is_doubtful || counts_untried(risk));
    }
    vacancies->at_stake++;
    find_most_risk(vacancies);
}

void places_note_held(struct places *places, size_t held, microseconds now)
{
    places->is_roomy |=
        held >= HELD_TO_BE_ROOMY && !happened_within(places->full_at, FULLNESS_LIFE, now);
}

void places_note_cleared(struct places *places, microseconds round_trip, microseconds now)
{
    places->round_trip = round_trip;
    meter_count(&places->cleared, 1, round_trip, now);
}

void places_note_refusal(struct places *places, bool is_proved, microseconds now)
{
    places->refused_at = now;
    if (is_proved) {
        places->full_at = now;
        places->is_roomy = false;
    }
}
