/* The tables of cairn_image_query(). Each adds its columns and rows to request->table. */
#pragma once

#include "tools/library/request.h"

enum status table_of_info(struct table_request *request, struct error *err);
enum status table_of_report(struct table_request *request, struct error *err);
enum status table_of_accounts(struct table_request *request, struct error *err);
enum status table_of_follows(struct table_request *request, struct error *err);
enum status table_of_topics(struct table_request *request, struct error *err);
enum status table_of_communities(struct table_request *request, struct error *err);
enum status table_of_rank(struct table_request *request, struct error *err);
enum status table_of_recommendations(struct table_request *request, struct error *err);
