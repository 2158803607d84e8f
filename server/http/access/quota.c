#include "http/access/quota.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

static const uint64_t ns_per_ms = 1000000;
static const uint64_t ns_per_second = 1000000000;

typedef struct account {
    uint64_t client;
    uint64_t paid_at_ns; /* when all that it has sent will be paid for */
    uint32_t batches;
} account;

struct http_quota {
    pthread_mutex_t lock;
    http_limits limits;
    uint32_t batches;
    _Atomic uint64_t forgiven;
    size_t account_count;
    account accounts[];
};

static bool keeps_accounts(const http_limits *limits)
{
    return limits->max_client_batches > 0 || limits->client_address_rate > 0;
}

static size_t capacity_for(const http_limits *limits)
{
    return keeps_accounts(limits) ? (size_t)limits->max_batches + QUOTA_MAX_DEBTORS : 0;
}

http_quota *quota_new(const http_limits *limits)
{
    http_quota *quota = calloc(1, sizeof *quota + capacity_for(limits) * sizeof(account));
    if (quota != NULL) {
        pthread_mutex_init(&quota->lock, NULL);
        quota->limits = *limits;
    }
    return quota;
}

void quota_free(http_quota *quota)
{
    if (quota != NULL) {
        pthread_mutex_destroy(&quota->lock);
        free(quota);
    }
}

static account *find(http_quota *quota, uint64_t client)
{
    for (size_t i = 0; i < quota->account_count; i++) {
        if (quota->accounts[i].client == client) {
            return &quota->accounts[i];
        }
    }
    return NULL;
}

static account *open_account(http_quota *quota, uint64_t client, uint64_t now_ns)
{
    account *least = NULL;
    for (size_t i = 0; i < quota->account_count; i++) {
        account *each = &quota->accounts[i];
        if (each->batches == 0 && (least == NULL || each->paid_at_ns < least->paid_at_ns)) {
            least = each;
        }
    }
    bool settled = least != NULL && least->paid_at_ns <= now_ns;
    /* A full table has more accounts than there can be batches, so one of them is idle. */
    if (least == NULL || (!settled && quota->account_count < capacity_for(&quota->limits))) {
        least = &quota->accounts[quota->account_count++];
    } else if (!settled) {
        quota->forgiven++;
    }
    *least = (account){.client = client};
    return least;
}

static quota_verdict judge(const http_quota *quota, const account *known, uint64_t now_ns)
{
    uint32_t most = quota->limits.max_client_batches;
    if (known != NULL && known->paid_at_ns > now_ns + ns_per_second) {
        return (quota_verdict){QUOTA_CLIENT_IN_DEBT,
                               (unsigned)((known->paid_at_ns - now_ns - 1) / ns_per_second)};
    }
    if (known != NULL && most > 0 && known->batches >= most) {
        return (quota_verdict){QUOTA_CLIENT_FULL, 1};
    }
    if (quota->batches >= quota->limits.max_batches) {
        return (quota_verdict){QUOTA_SERVER_FULL, 1};
    }
    return (quota_verdict){QUOTA_GRANTED, 0};
}

quota_verdict quota_peek(http_quota *quota, uint64_t client, uint64_t now_ms)
{
    pthread_mutex_lock(&quota->lock);
    quota_verdict verdict = judge(quota, find(quota, client), now_ms * ns_per_ms);
    pthread_mutex_unlock(&quota->lock);
    return verdict;
}

quota_verdict quota_take(http_quota *quota, uint64_t client, uint64_t now_ms)
{
    pthread_mutex_lock(&quota->lock);
    account *known = find(quota, client);
    quota_verdict verdict = judge(quota, known, now_ms * ns_per_ms);
    if (verdict.outcome == QUOTA_GRANTED) {
        quota->batches++;
        if (keeps_accounts(&quota->limits)) {
            known = known != NULL ? known : open_account(quota, client, now_ms * ns_per_ms);
            known->batches++;
        }
    }
    pthread_mutex_unlock(&quota->lock);
    return verdict;
}

void quota_charge(http_quota *quota, uint64_t client, uint64_t addresses, uint64_t now_ms)
{
    if (quota->limits.client_address_rate == 0) {
        return;
    }
    uint64_t now_ns = now_ms * ns_per_ms;
    pthread_mutex_lock(&quota->lock);
    account *known = find(quota, client);
    if (known != NULL) {
        known->paid_at_ns = (known->paid_at_ns > now_ns ? known->paid_at_ns : now_ns) +
                            addresses * ns_per_second / quota->limits.client_address_rate;
    }
    pthread_mutex_unlock(&quota->lock);
}

void quota_finish(http_quota *quota, uint64_t client)
{
    pthread_mutex_lock(&quota->lock);
    account *known = find(quota, client);
    if (known != NULL) {
        known->batches--;
    }
    pthread_mutex_unlock(&quota->lock);
}

void quota_return(http_quota *quota)
{
    pthread_mutex_lock(&quota->lock);
    quota->batches--;
    pthread_mutex_unlock(&quota->lock);
}

uint64_t quota_take_forgiven(http_quota *quota)
{
    return atomic_exchange(&quota->forgiven, 0);
}
