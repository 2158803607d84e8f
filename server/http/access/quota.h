/* Admission of batches: how many run at once, in all and for one client, and how many addresses a
 * client may send a second. Single look-ups never come here.
 *
 * A batch's size is known only once it runs, so its addresses are charged afterwards, as a debt
 * that shrinks at the allowed rate. The client's next batch is refused while it owes more than one
 * second's worth. Any thread may call. Times are milliseconds on any one steady clock. The caller
 * frees the quota when no batch is left. */
#ifndef LISFIND_HTTP_ACCESS_QUOTA_H
#define LISFIND_HTTP_ACCESS_QUOTA_H

#include "http/service.h"

/* How many idle clients' debts are remembered. With more, the smallest debt is forgiven. */
enum { QUOTA_MAX_DEBTORS = 4096 };

typedef struct http_quota http_quota;

typedef enum quota_outcome {
    QUOTA_GRANTED,
    QUOTA_SERVER_FULL,
    QUOTA_CLIENT_FULL,
    QUOTA_CLIENT_IN_DEBT
} quota_outcome;

typedef struct quota_verdict {
    quota_outcome outcome;
    unsigned wait_seconds;
} quota_verdict;

/* NULL when out of memory. */
http_quota *quota_new(const http_limits *limits);
void quota_free(http_quota *quota);

/* What quota_take would say now. */
quota_verdict quota_peek(http_quota *quota, uint64_t client, uint64_t now_ms);
/* Each grant needs one quota_finish, then one quota_return. */
quota_verdict quota_take(http_quota *quota, uint64_t client, uint64_t now_ms);
/* Before quota_finish. */
void quota_charge(http_quota *quota, uint64_t client, uint64_t addresses, uint64_t now_ms);
/* Frees the client's place. Call it before the last byte, on which the client may send again. */
void quota_finish(http_quota *quota, uint64_t client);
/* Frees the server's place, once the batch's memory is gone. */
void quota_return(http_quota *quota);
/* Debts forgiven for want of room since the previous call. */
uint64_t quota_take_forgiven(http_quota *quota);

#endif
