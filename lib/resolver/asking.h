/* Inside the asker: the steps that a question is made of. They keep its clock, choose a resolver,
 * send, wait and end it. Which step comes next is decided behind question.h. */
#ifndef LIS_RESOLVER_ASKING_H
#define LIS_RESOLVER_ASKING_H

#include "resolver/attempt.h"

#define WATCH_INTERVAL (50 * MILLISECOND)

enum {
    NO_RESOLVER = LIS_MAX_RESOLVERS,
    MAX_UNANSWERED = 3 /* for one name to one server, by RFC 9520 section 3.1 */
};

struct asker *question_asker(const struct question *question);
void question_wake_at(struct question *question, enum phase phase, microseconds due);
microseconds question_clock(const struct question *question);
void question_set_clock(struct question *question, microseconds start);
void question_stop_clock(struct question *question, microseconds now);
/* For a question whose clock runs. */
microseconds question_time_is_up_at(const struct question *question);
void question_set_counted(struct question *question, bool counted);
void question_set_keeps_place(struct question *question, bool keeps);
void question_let_go(struct question *question, enum ending ending, microseconds delay,
                     microseconds now);
/* ENDING_DROPPED is for a failure that says nothing of the name. */
void question_give_up(struct question *question, enum ending ending, microseconds now);
/* NO_RESOLVER when a reload has taken it off the list. */
size_t question_place_of(const struct question *question, const struct resolver *resolver);
void question_wait_for(struct question *question, const struct attempt *attempt);
bool question_ask(struct question *question, size_t index, microseconds now);
void question_note_failure(struct question *question, size_t index, enum outcome failure);
/* Asks one that has not been asked in this round. False when there is none. */
bool question_ask_another(struct question *question, enum health worst, microseconds now);
void question_forget_failures(struct question *question);
void question_forget_queries(struct question *question);
bool question_has_every_resolver_failed(const struct question *question);
/* Whether a query is left for any resolver. */
bool question_may_ask_again(const struct question *question);
/* With no query to send, it looks now and then whether that has changed. */
void question_keep_listening(struct question *question, microseconds now);
void question_rest(struct question *question, enum phase phase, microseconds time,
                   microseconds now);
/* For a batch's name, when what befell it was not its zone's doing. */
void question_start_afresh(struct question *question, microseconds after, microseconds now);
bool question_is_any_resolver_up(const struct question *question);
bool question_came_back_since(const struct question *question, microseconds time);
/* Fails it without a query. */
void question_spare(struct question *question, enum outcome failure, microseconds now);

#endif
