#include "discovery/tables.h"

#include "discovery/client.h"

struct table_match tables_match(struct tables *tables, enum table_role role,
                                const lis_address *address)
{
    const lis_table *table = atomic_load(&tables->by_role[role]);
    struct table_match match = {0};
    if (table != NULL) {
        struct index_search search = index_search_for(address);
        table_match_each(table, atomic_load(&tables->asn_data), &search, 1, &match);
    }
    return match;
}

void tables_destroy(struct tables *tables)
{
    lis_table_free(atomic_load(&tables->by_role[TABLE_OVERRIDE]));
    lis_table_free(atomic_load(&tables->by_role[TABLE_FALLBACK]));
    lis_asn_data_free(atomic_load(&tables->asn_data));
}

static void free_table(void *tables, void *table)
{
    ((struct tables *)tables)->retired--;
    lis_table_free(table);
}

static void free_asn_data(void *tables, void *data)
{
    ((struct tables *)tables)->retired--;
    lis_asn_data_free(data);
}

static void retire(lis_core *core, epoch_free_fn release, void *object)
{
    atomic_fetch_add(&core->tables.changes, 1);
    if (object != NULL) {
        core->tables.retired++;
        epochs_retire(&core->epochs, release, &core->tables, object);
        epochs_reclaim(&core->epochs);
    }
}

void lis_core_set_tables(lis_core *core, lis_table *override, lis_table *fallback)
{
    pthread_mutex_lock(&core->lock);
    lis_table *old_override = atomic_exchange(&core->tables.by_role[TABLE_OVERRIDE], override);
    lis_table *old_fallback = atomic_exchange(&core->tables.by_role[TABLE_FALLBACK], fallback);
    retire(core, free_table, old_override);
    retire(core, free_table, old_fallback);
    pthread_mutex_unlock(&core->lock);
}

void lis_core_set_asn_data(lis_core *core, lis_asn_data *data)
{
    pthread_mutex_lock(&core->lock);
    retire(core, free_asn_data, atomic_exchange(&core->tables.asn_data, data));
    pthread_mutex_unlock(&core->lock);
}

bool lis_core_free_replaced(lis_core *core)
{
    pthread_mutex_lock(&core->lock);
    epochs_reclaim(&core->epochs);
    const bool is_done = core->tables.retired == 0;
    pthread_mutex_unlock(&core->lock);
    return is_done;
}

const lis_asn_data *lis_client_hold_asn_data(lis_client *client)
{
    epoch_enter(&client->core->epochs, &client->reader);
    return atomic_load(&client->core->tables.asn_data);
}

void lis_client_release_asn_data(lis_client *client)
{
    epoch_leave(&client->reader);
}

/* The two below need no epoch, as nothing is replaced while they hold the lock. */

void lis_core_table_stats(lis_core *core, lis_table_stats *override, lis_table_stats *fallback)
{
    lis_table_stats *const stats[] = {[TABLE_OVERRIDE] = override, [TABLE_FALLBACK] = fallback};
    pthread_mutex_lock(&core->lock);
    for (size_t role = 0; role < TABLE_ROLE_COUNT; role++) {
        const lis_table *table = atomic_load(&core->tables.by_role[role]);
        *stats[role] = (lis_table_stats){.is_set = table != NULL,
                                         .rows = table != NULL ? table_row_count(table) : 0};
    }
    pthread_mutex_unlock(&core->lock);
}

void lis_core_asn_stats(lis_core *core, lis_asn_stats *stats)
{
    *stats = (lis_asn_stats){0};
    pthread_mutex_lock(&core->lock);
    const lis_asn_data *data = atomic_load(&core->tables.asn_data);
    if (data != NULL) {
        lis_asn_data_stats(data, stats);
    }
    pthread_mutex_unlock(&core->lock);
}
