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
/* A call asks now. A batch's name waits for room, and its time stands still meanwhile. */
void question_ask_again(struct question *question, bool is_owed, microseconds now);
/* Whether the resolver or the network was being asked too much while this name was. */
bool question_met_congestion(const struct question *question, microseconds now);
/* False when it has had them all. */
bool question_take_fresh_start(struct question *question);

/* At its alarm in PHASE_ASKING, and in PHASE_DOUBTING. */
void question_handle_silence(struct question *question, microseconds now);
void question_end_doubt(struct question *question, microseconds now);
/* No resolver is left that might still answer. */
void question_handle_failure(struct question *question, microseconds now);

#endif
