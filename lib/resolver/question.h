/* Inside the asker: what asker.c does with a batch question that it takes from the queue. */
#ifndef LIS_RESOLVER_QUESTION_H
#define LIS_RESOLVER_QUESTION_H

#include "resolver/asker.h"

/* Either may end the question. */
void question_release(struct question *question, microseconds now);
void question_spare(struct question *question, enum outcome failure, microseconds now);

#endif
