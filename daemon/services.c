#include "daemon/service.h"

extern const struct service accounts_service;
extern const struct service communities_service;
extern const struct service ingest_service;
extern const struct service landmarks_service;
extern const struct service rank_service;
extern const struct service recommend_service;
extern const struct service server_service;
extern const struct service stream_service;

/* The order of opening, of the status, and of a sync: recommend builds on landmarks. */
const struct service *const services[] = {
    &ingest_service,    &stream_service,      &accounts_service, &rank_service, &landmarks_service,
    &recommend_service, &communities_service, &server_service,   NULL,
};
