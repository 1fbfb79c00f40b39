#include "state/store.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "state/database.h"
#include "state/row_table.h"

static const char *const family_names[FAMILY_COUNT] = {
    [FAMILY_META] = "default", [FAMILY_JOURNAL] = "journal", [FAMILY_GRAPH] = "graph",
    [FAMILY_ROWS] = "rows",    [FAMILY_RESULTS] = "results",
};

enum { MIB = 1 << 20, LOG_FATAL_ONLY = 4 };

static void tune_database(rocksdb_options_t *options, bool create) {
    rocksdb_options_set_create_if_missing(options, create);
    rocksdb_options_set_create_missing_column_families(options, create);
    /* Debian builds RocksDB with assertions, and one fails if it logs to a full disk. */
    rocksdb_options_set_info_log_level(options, LOG_FATAL_ONLY);
    rocksdb_options_set_keep_log_file_num(options, 2);
    rocksdb_options_set_stats_dump_period_sec(options, 0);
    rocksdb_options_set_stats_persist_period_sec(options, 0);
    rocksdb_options_set_max_open_files(options, 256);
    rocksdb_options_set_max_file_opening_threads(options, 1);
    rocksdb_options_set_max_total_wal_size(options, 64 * MIB);
    rocksdb_options_set_max_manifest_file_size(options, 16 * MIB);
    /* Or the writer's next sync would wait behind a whole table file. */
    rocksdb_options_set_bytes_per_sync(options, MIB);
}

static rocksdb_options_t *family_options(enum family family) {
    rocksdb_options_t *options = rocksdb_options_create();
    rocksdb_options_set_write_buffer_size(options, 16 * MIB);
    /* The values are varints and floating-point numbers, which do not compress. */
    rocksdb_options_set_compression(options, rocksdb_no_compression);
    if (family != FAMILY_JOURNAL && family != FAMILY_ROWS) {
        /* The same keys are written again and again: more levels would only keep more copies. */
        rocksdb_options_set_num_levels(options, 2);
        rocksdb_options_set_level0_file_num_compaction_trigger(options, 3);
    }
    return options;
}

static enum status open_database(struct store *store, bool create, struct error *err) {
    for (enum family family = 0; family < FAMILY_COUNT; family++) {
        store->options[family] = family_options(family);
    }
    rocksdb_options_t *shared = store->options[FAMILY_META];
    const rocksdb_options_t *const *each = (const rocksdb_options_t *const *)store->options;
    tune_database(shared, create);
    struct path path = path_join(store->path.string, "db");
    if (!create && access(path_join(path.string, "CURRENT").string, F_OK) != 0 && errno == ENOENT) {
        return database_damaged(store, "db/CURRENT is missing", err);
    }
    char *message = NULL;
    store->db = rocksdb_open_column_families(shared, path.string, FAMILY_COUNT, family_names, each,
                                             store->families, &message);
    enum status st = database_status(store, message, err);
    if (st != STATUS_BUSY) return st;
    /* On a full disk, answering from what is stored beats not starting. */
    if (create) return STATUS_IO;
    message = NULL;
    store->read_only = true;
    store->db = rocksdb_open_for_read_only_column_families(
        shared, path.string, FAMILY_COUNT, family_names, each, store->families, 0, &message);
    return database_status(store, message, err) == STATUS_OK ? STATUS_OK : STATUS_IO;
}

static enum status open_files(struct store *store, struct error *err) {
    const char *path = store->path.string;
    TRY(directory_lock(path, &store->lock_fd, err));
    uint64_t format = 0;
    enum status st = format_read(path, store->id, &format, err);
    bool create = st == STATUS_NOT_FOUND;
    if (create && access(path_join(path, "restoring").string, F_OK) == 0) {
        return error_set(err, STATUS_INVALID, "a restore into %s was interrupted; run it again",
                         path);
    }
    if (create) {
        /* These are what a crash during an earlier creation leaves. */
        st = directory_check_empty(path, (const char *const[]){"db", "FORMAT.new", NULL}, err);
        if (st != STATUS_OK) return error_context(err, st, "not a cairn store");
    }
    TRY(st);
    if (!create) directory_remove(path_join(path, "tmp").string);
    TRY(open_database(store, create, err));
    if (create) {
        rocksdb_writebatch_t *batch = rocksdb_writebatch_create();
        batch_put(batch, store->families[FAMILY_META], text_of(FIRST_FORMAT_KEY),
                  (struct text){&(char){STORE_FORMAT}, 1});
        TRY(database_write(store, batch, err));
        TRY(format_write(path, store->id, err));
    } else if (format < STORE_FORMAT && !store->read_only) {
        /* Every record of format 1 is still read as it is, but for the row keys, which
         * row_table_load() moves. This comes before any record that the older release could not
         * read.
         */
        TRY(format_upgrade(path, store->id, err));
    }
    st = database_prime_log(store, err);
    store->read_only = st == STATUS_BUSY;
    if (!store->read_only) TRY(st);
    struct buffer first_format = {0};
    st = database_get(store, FAMILY_META, text_of(FIRST_FORMAT_KEY), &first_format, err);
    store->began_as_format_1 = first_format.length == 0;
    buffer_free(&first_format);
    TRY(st);

    struct path temporary = path_join(path, "tmp");
    if (mkdir(temporary.string, 0700) != 0 && !store->read_only) {
        return file_error("create", temporary.string, err);
    }
    struct path acknowledged = path_join(path, "ACKNOWLEDGED");
    store->acknowledged_fd = open(acknowledged.string, O_RDWR | O_CREAT | O_CLOEXEC, 0644);
    if (store->acknowledged_fd >= 0 || store->read_only) return STATUS_OK;
    return file_error("open", acknowledged.string, err);
}

enum status store_open(const char *path, struct store **out, struct error *err) {
    struct store *store = mem_zeroed(1, sizeof *store);
    if (path[0] == '\0' || strlen(path) >= sizeof store->path.string / 2) {
        free(store);
        return error_set(err, STATUS_INVALID, "the store's path is empty or too long");
    }
    memcpy(store->path.string, path, strlen(path) + 1);
    store->lock_fd = store->acknowledged_fd = -1;
    store->rows = row_table_create();
    store->reading = rocksdb_readoptions_create();
    store->synced = rocksdb_writeoptions_create();
    rocksdb_writeoptions_set_sync(store->synced, 1);
    pthread_mutex_init(&store->trim_lock, NULL);
    enum status st = open_files(store, err);
    if (st == STATUS_OK) st = row_table_load(store, &(struct control){0}, err);
    if (st == STATUS_OK) {
        *out = store;
    } else {
        store_close(store);
    }
    return st;
}

void store_close(struct store *store) {
    if (store == NULL) return;
    for (enum family family = 0; store->db && family < FAMILY_COUNT; family++) {
        rocksdb_column_family_handle_destroy(store->families[family]);
    }
    if (store->db) rocksdb_close(store->db);
    for (enum family family = 0; family < FAMILY_COUNT; family++) {
        if (store->options[family]) rocksdb_options_destroy(store->options[family]);
    }
    row_table_destroy(store->rows);
    rocksdb_readoptions_destroy(store->reading);
    rocksdb_writeoptions_destroy(store->synced);
    if (store->acknowledged_fd >= 0) close(store->acknowledged_fd);
    if (store->lock_fd >= 0) close(store->lock_fd);
    pthread_mutex_destroy(&store->trim_lock);
    free(store);
}

const char *store_id(const struct store *store) {
    return store->id;
}

bool store_began_as_format_1(const struct store *store) {
    return store->began_as_format_1;
}

uint64_t store_disk_bytes(struct store *store) {
    DIR *directory = opendir(path_join(store->path.string, "db").string);
    if (directory == NULL) return 0;
    uint64_t bytes = 0;
    for (const struct dirent *entry; (entry = readdir(directory)) != NULL;) {
        struct stat info;
        if (fstatat(dirfd(directory), entry->d_name, &info, 0) == 0 && S_ISREG(info.st_mode)) {
            bytes += (uint64_t)info.st_size;
        }
    }
    closedir(directory);
    return bytes;
}

uint64_t store_free_bytes(struct store *store) {
    struct statvfs info;
    return fstatvfs(store->lock_fd, &info) == 0 ? (uint64_t)info.f_bavail * info.f_frsize : 0;
}

enum status store_scan_positions(struct store *store, const char *prefix, store_visit_fn visit,
                                 void *context, struct error *err) {
    struct buffer key = {0};
    buffer_printf(&key, POSITION_PREFIX "%s", prefix);
    struct scan scan = {
        .family = FAMILY_META, .prefix = buffer_text(&key), .strip = strlen(POSITION_PREFIX)};
    enum status st = database_scan(store, scan, visit, context, err);
    buffer_free(&key);
    return st;
}
