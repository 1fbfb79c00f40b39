#include "core/base/shared.h"

void shared_init(struct shared *shared, void (*destroy)(void *object)) {
    atomic_init(&shared->references, 1);
    shared->destroy = destroy;
}

void *shared_retain(const void *object) {
    struct shared *shared = (struct shared *)object;
    if (shared && shared->destroy)
        atomic_fetch_add_explicit(&shared->references, 1, memory_order_relaxed);
    return shared;
}

void shared_release(const void *object) {
    struct shared *shared = (struct shared *)object;
    if (shared && shared->destroy &&
        atomic_fetch_sub_explicit(&shared->references, 1, memory_order_acq_rel) == 1) {
        shared->destroy(shared);
    }
}

void shared_slot_publish(struct shared_slot *slot, const void *object) {
    pthread_mutex_lock(&slot->lock);
    const void *previous = slot->object;
    slot->object = object;
    pthread_mutex_unlock(&slot->lock);
    shared_release(previous);
}

const void *shared_slot_acquire(struct shared_slot *slot) {
    pthread_mutex_lock(&slot->lock);
    const void *object = shared_retain(slot->object);
    pthread_mutex_unlock(&slot->lock);
    return object;
}
