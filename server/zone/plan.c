/* A name's records answer for every address under it, unless a more specific name has its own. No
 * record can say "no LIS", so a name gets records only if the table gives all its addresses a LIS.
 * It gets the URIs that make the most records below it unnecessary. */
#include "zone/plan.h"

#include "zone/tree.h"

#include <stdlib.h>

/* How many records under a node become unnecessary if a name above it has these URIs. */
typedef struct saving {
    const lis_uris *uris;
    uint64_t records;
} saving;

typedef struct tally {
    byte_buffer savings;
    bool has_gap; /* some address has no LIS */
} tally;

static uint64_t names_in(uint64_t more)
{
    return more < ZONE_COUNTLESS ? more + 1 : ZONE_COUNTLESS;
}

static size_t savings_of(const tally *self, saving **savings)
{
    *savings = (saving *)(void *)self->savings.data;
    return self->savings.length / sizeof(saving);
}

static void add_saving(tally *self, const lis_uris *uris, uint64_t records)
{
    byte_buffer_append(&self->savings, &(saving){uris, records}, sizeof(saving));
}

static int compare_savings(const void *a, const void *b)
{
    return zone_compare_uris(((const saving *)a)->uris, ((const saving *)b)->uris);
}

static void merge_savings(tally *self)
{
    saving *savings = NULL;
    const size_t count = savings_of(self, &savings);
    if (count == 0) {
        return;
    }
    qsort(savings, count, sizeof *savings, compare_savings);
    size_t last = 0;
    for (size_t i = 1; i < count; i++) {
        if (compare_savings(&savings[last], &savings[i]) == 0) {
            savings[last].records += savings[i].records;
        } else {
            savings[++last] = savings[i];
        }
    }
    self->savings.length = (last + 1) * sizeof *savings;
}

/* The best URIs to publish at the node if no name above it has records, and how many records that
 * saves after counting its own. In a tie, the URIs that the table gives the node win. */
static saving best_records(const tally *self, const zone_node *node)
{
    saving best = {0};
    saving *savings = NULL;
    const size_t count = self->has_gap ? 0 : savings_of(self, &savings);
    for (size_t i = 0; i < count; i++) {
        if (savings[i].records <= savings[i].uris->count) {
            continue;
        }
        const uint64_t net = savings[i].records - savings[i].uris->count;
        if (net > best.records ||
            (net == best.records && zone_compare_uris(savings[i].uris, node->uris) == 0)) {
            best = (saving){savings[i].uris, net};
        }
    }
    return best;
}

static void tally_children(void *context, const zone_node *first, uint64_t more);

static tally tally_of(const zone_node *node)
{
    tally self = {0};
    zone_each_child(node, tally_children, &self);
    merge_savings(&self);
    return self;
}

static void tally_children(void *context, const zone_node *first, uint64_t more)
{
    tally *parent = context;
    if (parent->has_gap) {
        return;
    }
    if (first->inside_count == 0) {
        parent->has_gap = first->uris == NULL;
        if (first->uris != NULL) {
            add_saving(parent, first->uris, names_in(more) * first->uris->count);
        }
        return;
    }
    /* Count only what a record above would save beyond the child's own best records. */
    tally child = tally_of(first);
    const uint64_t alone = best_records(&child, first).records;
    saving *savings = NULL;
    const size_t count = savings_of(&child, &savings);
    for (size_t i = 0; i < count; i++) {
        if (savings[i].records > alone) {
            add_saving(parent, savings[i].uris, savings[i].records - alone);
        }
    }
    parent->has_gap = child.has_gap;
    parent->savings.failed |= child.savings.failed;
    byte_buffer_free(&child.savings);
}

/* The plan, and the nearest name above that has records. */
typedef struct descent {
    zone_plan *plan;
    const lis_uris *uris;
    uint8_t length;
} descent;

/* NULL when the node is best left without records. */
static const lis_uris *choose_records(const descent *above, const zone_node *node)
{
    tally self = tally_of(node);
    saving best = best_records(&self, node);
    saving *savings = NULL;
    const size_t count = savings_of(&self, &savings);
    for (size_t i = 0; i < count; i++) {
        if (savings[i].records >= best.records &&
            zone_compare_uris(savings[i].uris, above->uris) == 0) {
            best.uris = NULL;
        }
    }
    above->plan->runs.failed |= self.savings.failed;
    byte_buffer_free(&self.savings);
    return best.uris;
}

static void add_run(zone_plan *plan, zone_run run)
{
    byte_buffer_append(&plan->runs, &run, sizeof run);
}

static void plan_nodes(void *context, const zone_node *first, uint64_t more)
{
    const descent *above = context;
    const uint8_t length = first->prefix.length;
    const bool is_name = zone_is_name(&first->prefix);
    if (is_name && first->inside_count == 0) {
        if (first->uris != NULL) {
            const bool inherits = zone_compare_uris(first->uris, above->uris) == 0;
            add_run(above->plan, (zone_run){first->prefix, more, first->uris,
                                            inherits ? above->length : length, false});
        }
        return;
    }
    descent here = *above;
    const lis_uris *chosen = is_name ? choose_records(above, first) : NULL;
    if (chosen != NULL) {
        here = (descent){above->plan, chosen, length};
        add_run(above->plan, (zone_run){first->prefix, 0, chosen, length, true});
    }
    zone_each_child(first, plan_nodes, &here);
}

bool zone_plan_add(zone_plan *plan, const lis_table *table, const lis_prefix *scope)
{
    zone_node root = zone_node_at(table, scope);
    plan_nodes(&(descent){.plan = plan}, &root, 0);
    return !plan->runs.failed;
}

size_t zone_plan_runs(const zone_plan *plan, const zone_run **runs)
{
    *runs = (const zone_run *)(const void *)plan->runs.data;
    return plan->runs.length / sizeof(zone_run);
}

void zone_plan_free(zone_plan *plan)
{
    byte_buffer_free(&plan->runs);
}

uint64_t zone_run_names(const zone_run *run)
{
    return names_in(run->more);
}

uint64_t zone_run_records(const zone_run *run)
{
    return run->record_length == run->first.length ? zone_run_names(run) * run->uris->count : 0;
}
