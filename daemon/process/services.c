#include "daemon/process/services.h"

extern const struct service accounts_service;
extern const struct service communities_service;
extern const struct service console_service;
extern const struct service filter_service;
extern const struct service tables_service;
extern const struct service writer_service;
extern const struct service images_service;
extern const struct service ingest_service;
extern const struct service landmarks_service;
extern const struct service rank_service;
extern const struct service recommend_service;
extern const struct service status_service;
extern const struct service jobs_service;
extern const struct service kafka_service;

/* The order of opening, of the status, and of a sync: recommend builds on landmarks. */
const struct service *const services[] = {
    // clang-format off
    &writer_service,
    &ingest_service, &tables_service,
    &kafka_service,
    &filter_service,
    &accounts_service,
    &rank_service,
    &landmarks_service,
    &recommend_service,
    &communities_service,
    &images_service,
    &jobs_service, &status_service,
    &console_service,
    NULL,
    // clang-format on
};
const size_t service_count = COUNT_OF(services) - 1;
