#include "base/alarm.h"

#include <stddef.h>

static void put(struct alarm **place, struct alarm *alarm)
{
    *place = alarm;
    if (alarm != NULL) {
        alarm->place = place;
    }
}

/* Joins two heaps, either of which may be NULL. The caller sets the new root's sibling. */
static struct alarm *meld(struct alarm *a, struct alarm *b)
{
    if (a == NULL || b == NULL) {
        return a != NULL ? a : b;
    }
    struct alarm *root = b->due < a->due ? b : a;
    struct alarm *other = root == a ? b : a;
    put(&other->sibling, root->child);
    put(&root->child, other);
    return root;
}

static struct alarm *meld_siblings(struct alarm *first)
{
    struct alarm *pairs = NULL;
    while (first != NULL) {
        struct alarm *second = first->sibling;
        struct alarm *rest = second != NULL ? second->sibling : NULL;
        struct alarm *pair = meld(first, second);
        pair->sibling = pairs;
        pairs = pair;
        first = rest;
    }
    struct alarm *root = NULL;
    while (pairs != NULL) {
        struct alarm *rest = pairs->sibling;
        root = meld(root, pairs);
        pairs = rest;
    }
    return root;
}

void alarm_clear(struct alarm *alarm)
{
    if (!alarm_is_set(alarm)) {
        return;
    }
    struct alarm *heir = meld_siblings(alarm->child);
    if (heir != NULL) {
        put(&heir->sibling, alarm->sibling);
    }
    put(alarm->place, heir != NULL ? heir : alarm->sibling);
    *alarm = (struct alarm){.ring = alarm->ring};
}

void alarm_set(struct alarms *alarms, struct alarm *alarm, microseconds due)
{
    alarm_clear(alarm);
    alarm->due = due;
    put(&alarms->first, meld(alarms->first, alarm));
}

bool alarms_ring_one(struct alarms *alarms, microseconds now)
{
    struct alarm *alarm = alarms->first;
    if (alarm == NULL || alarm->due > now) {
        return false;
    }
    alarm_clear(alarm);
    alarm->ring(alarm, now);
    return true;
}
