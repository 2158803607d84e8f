/* Inside the asker: when a question is asked again, and what an error or a silence means. Each call
 * may end the question. */
#ifndef LIS_RESOLVER_QUESTION_H
#define LIS_RESOLVER_QUESTION_H

#include "resolver/asking.h"

/* Asks a batch question that was taken from the queue. */
void question_release(struct question *question, microseconds now);
/* The resolver at that place in its list has failed it. */
void question_fail_over(struct question *question, size_t index, enum outcome failure,
                        microseconds now);

#endif
