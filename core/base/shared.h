/* Results that never change once made, counted by reference and published by swapping a pointer. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

/* The first member of each such result. One that is all zeros is not counted, and so can lie in
 * read-only memory. */
struct shared {
    atomic_size_t references;
    void (*destroy)(void *object);
};

/* The caller holds the first reference. */
void shared_init(struct shared *shared, void (*destroy)(void *object));

/* Threads: any. Both accept NULL. The last release destroys the object. */
void *shared_retain(const void *object);
void shared_release(const void *object);

/* Holds the latest result. The lock is held only to copy the pointer. */
struct shared_slot {
    pthread_mutex_t lock;
    const void *object;
};

#define SHARED_SLOT_INIT                                                                           \
    (struct shared_slot) {                                                                         \
        .lock = PTHREAD_MUTEX_INITIALIZER                                                          \
    }

/* Takes over the caller's reference, and drops the previous result. NULL empties the slot. */
void shared_slot_publish(struct shared_slot *slot, const void *object);

/* A reference that the caller releases, or NULL while nothing is published. */
const void *shared_slot_acquire(struct shared_slot *slot);
