#pragma once

#include <pthread.h>
#include <stdint.h>

/* Since the epoch: for event times. */
int64_t clock_wall_ms(void);

/* Monotonic: for deadlines and durations. */
double clock_seconds(void);

/* The processor time that the calling thread has used. */
double clock_thread_seconds(void);

/* A condition variable whose deadlines are values of clock_seconds(). INFINITY never expires. */
void clock_cond_init(pthread_cond_t *cond);
void clock_cond_wait(pthread_cond_t *cond, pthread_mutex_t *lock, double deadline);
