/* Settings for jemalloc, which reads this symbol at start-up; MALLOC_CONF overrides them.
 *
 * The graph is millions of small blocks that are replaced all the time, and librdkafka frees each
 * message on another thread than made it. glibc's allocator is slower at both, and keeps the holes.
 * The background thread returns freed pages once the daemon is idle, and then sleeps. Few arenas
 * mean that what one job frees, the next can use. Blocks above the oversize threshold go back
 * to the kernel at once, and the events of a large request are just past its default. */
const char *malloc_conf = "background_thread:true,max_background_threads:1,narenas:2,dirty_decay_"
                          "ms:5000,oversize_threshold:16777216";
