#include "control/load.h"

static void count_stake(struct load *load, unsigned kind, size_t change)
{
    if ((kind & QUERY_AT_STAKE) == 0) {
        return;
    }
    atomic_fetch_add((kind & QUERY_UNTRIED) != 0 ? &load->untried : &load->doubtful, change);
    if (kind == (QUERY_DOUBTFUL | QUERY_REPEATED)) {
        atomic_fetch_add(&load->placeless, change);
    }
}

size_t load_add(struct load *load, unsigned kind)
{
    count_stake(load, kind, 1);
    return atomic_fetch_add(&load->all, 1);
}

void load_remove(struct load *load, unsigned kind)
{
    count_stake(load, kind, (size_t)-1);
    atomic_fetch_sub(&load->all, 1);
}

unsigned load_doubt(struct load *load, unsigned kind)
{
    const unsigned doubtful = QUERY_DOUBTFUL | (kind & QUERY_REPEATED);
    if (kind != doubtful) {
        count_stake(load, doubtful, 1);
        count_stake(load, kind, (size_t)-1);
    }
    return doubtful;
}

static struct abandoned *sent_in(struct load *load, uint64_t second)
{
    return &load->abandoned[second % (ABANDONED_SECONDS + 1)];
}

static void let_go(struct load *load, struct abandoned *abandoned)
{
    atomic_fetch_sub(&load->placeless, abandoned->all - abandoned->placed);
    atomic_fetch_sub(&load->doubtful, abandoned->all);
    atomic_fetch_sub(&load->all, abandoned->all);
    *abandoned = (struct abandoned){0};
}

void load_age(struct load *load, microseconds now)
{
    const uint64_t second = now / SECOND;
    load->second = greatest(load->second, left_of(second, ABANDONED_SECONDS + 1));
    while (load->second < second) {
        /* A whole turn ahead, as the clock may start near 0. */
        const uint64_t ahead = ++load->second + ABANDONED_SECONDS + 1;
        struct abandoned *aged = sent_in(load, ahead - ABANDONED_SECONDS_IN_FORWARDER);
        atomic_fetch_add(&load->placeless, aged->placed);
        aged->placed = 0;
        let_go(load, sent_in(load, ahead - ABANDONED_SECONDS));
    }
}

void load_abandon(struct load *load, unsigned kind, microseconds sent_at, microseconds now)
{
    load_age(load, now);
    const uint64_t age = left_of(load->second, sent_at / SECOND);
    if (age >= ABANDONED_SECONDS) {
        load_remove(load, kind);
        return;
    }
    struct abandoned *abandoned = sent_in(load, sent_at / SECOND);
    abandoned->all++;
    if ((kind & QUERY_REPEATED) == 0 && age < ABANDONED_SECONDS_IN_FORWARDER) {
        abandoned->placed++;
    } else if ((kind & QUERY_REPEATED) == 0) {
        atomic_fetch_add(&load->placeless, 1);
    }
}

void load_forget_abandoned(struct load *load)
{
    for (uint64_t second = 0; second <= ABANDONED_SECONDS; second++) {
        let_go(load, sent_in(load, second));
    }
}
