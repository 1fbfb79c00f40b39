/* Splits a name into words, and classes them: follower_user_id, followerUserID and followeruserid
 * are alike. It serves for the names of columns, files and tables, and for values like "pending".
 */
#pragma once

#include "core/base/text.h"

/* A word may be in several classes. */
enum {
    WORD_UNKNOWN = 1 << 0,
    WORD_ID = 1 << 1,
    WORD_HANDLE = 1 << 2,   /* name, login: an identifier, but not the database's. */
    WORD_ACCOUNT = 1 << 3,  /* user, node */
    WORD_AUTHOR = 1 << 4,   /* Acts in a table of posts, and is followed beside a user. */
    WORD_FOLLOWER = 1 << 5, /* Also "followed by". */
    WORD_FOLLOWEE = 1 << 6,
    WORD_FOLLOWING = 1 << 7, /* The followee, except beside a word for the followee. */
    WORD_FOLLOW = 1 << 8,    /* The relation itself. */
    WORD_FROM = 1 << 9,
    WORD_TO = 1 << 10,
    WORD_BLOCK = 1 << 11,
    WORD_FIRST = 1 << 12, /* 1, a */
    WORD_SECOND = 1 << 13,
    WORD_NUMBER = 1 << 14, /* Any digits. */
    WORD_PLURAL = 1 << 15, /* May name a list of accounts, or their number. */
    WORD_TIME = 1 << 16,
    WORD_COUNT = 1 << 17,
    WORD_TOPIC = 1 << 18,
    WORD_STATE = 1 << 19,   /* status, kind */
    WORD_LIVE = 1 << 20,    /* accepted, active */
    WORD_PENDING = 1 << 21, /* requested */
    WORD_ENDED = 1 << 22,   /* deleted, rejected */
    WORD_EXPIRY = 1 << 23,
    WORD_SIGN = 1 << 24,    /* weight, rating */
    WORD_IS = 1 << 25,      /* is, has */
    WORD_LABEL = 1 << 26,   /* What data sets for link prediction call their 0 or 1. */
    WORD_OTHER = 1 << 27,   /* Another relation between accounts: likes, mutes. */
    WORD_HEADING = 1 << 28, /* Shows a row to be a header, but not what its column is for. */

    WORDS_FOLLOWED = WORD_FOLLOWEE | WORD_FOLLOWING,
    WORDS_IDENTITY = WORD_ID | WORD_HANDLE | WORD_ACCOUNT,
};

/* The classes of all the name's words. 0 for a name without any. */
unsigned name_words(struct text name);

/* Whether there is a word of `some`, and none outside `some` and `optional`. */
static inline bool words_are(unsigned words, unsigned some, unsigned optional) {
    return (words & some) && !(words & ~(some | optional));
}
