#include "connectors/columns/words.h"

#include <ctype.h>
#include <strings.h>

#include "core/base/memory.h"

enum { LONGEST_NAME = 255, LONGEST_COMPOUND = 32 };

/* Each word is followed by a space. */
static const struct {
    unsigned classes;
    const char *words;
} lexicon[] = {
    {WORD_ID, "id uid uuid guid oid did pk "},
    {WORD_ID | WORD_PLURAL, "ids "},
    {WORD_HANDLE, "name screen handle login nickname address email acct "},
    {WORD_ACCOUNT, "user account node vertex person member profile actor "},
    {WORD_ACCOUNT | WORD_PLURAL, "users accounts "},
    {WORD_AUTHOR, "author creator "},
    {WORD_FOLLOWER, "follower subscriber followedby "},
    {WORD_FOLLOWER | WORD_PLURAL, "followers subscribers "},
    {WORD_FOLLOWEE, "followee followed followable leader "},
    {WORD_FOLLOWEE | WORD_PLURAL, "followees follows "},
    {WORD_FOLLOWING | WORD_PLURAL, "following followings "},
    {WORD_FOLLOW, "follow friendship subscription edge "},
    {WORD_FOLLOW | WORD_STATE, "relation relationship relationships "},
    {WORD_FROM, "from src source start "},
    {WORD_TO, "to dst dest destination target end friend neighbor neighbour subject "},
    {WORD_TO | WORD_PLURAL, "targets friends neighbors neighbours "},
    {WORD_BLOCK | WORD_FROM, "blocker blockedby "},
    {WORD_BLOCK | WORD_TO, "blocked blockee "},
    {WORD_BLOCK, "block blocks blocking blocklist "},
    {WORD_FIRST, "a one "},
    {WORD_SECOND, "b two "},
    {WORD_TIME, "time timestamp date ts at on since created creation "},
    {WORD_COUNT, "count num total "},
    {WORD_TOPIC, "topic topics tag tags hashtag hashtags posts statuses "},
    {WORD_STATE, "status state type kind direction approval "},
    {WORD_LIVE, "accepted approved confirmed active valid current enabled "},
    {WORD_PENDING, "pending request requests requested invited invitations waiting "},
    {WORD_ENDED,
     "deleted removed ended rejected declined denied revoked cancelled canceled "
     "deletion removal archived discarded trashed terminated "
     "del delete stopped disabled inactive expired unfollow unfollows unfollowed unfollowers "},
    {WORD_EXPIRY, "expires expiry until "},
    {WORD_SIGN, "sign weight rating "},
    {WORD_IS, "is has still "},
    {WORD_LABEL, "label link exists flag indicator connected y "},
    {WORD_OTHER, "mute mutes muted muting hidden dismissed restricted like likes favorites "
                 "favourites bookmarks mention mentions retweet retweets reposts reply replies "
                 "comments messages votes ratings reports suggested suggestions "},
    {WORD_HEADING, "who whom col column sender recipient receiver interest category "},
    {0, "str numeric data list value fields "},
};

/* Reads letters as one word, or as several run together. */
static bool add_compound(struct text letters, bool whole, unsigned *classes) {
    if (letters.length == 0) return true;
    unsigned best = 0;
    size_t best_length = 0;
    for (size_t i = 0; i < COUNT_OF(lexicon); i++) {
        for (const char *word = lexicon[i].words; *word; word = strchr(word, ' ') + 1) {
            if (*word != tolower((unsigned char)letters.data[0])) continue;
            size_t length = strcspn(word, " ");
            bool fits = length > best_length && length <= letters.length &&
                        (length > 1 || (whole && letters.length == 1)) &&
                        strncasecmp(word, letters.data, length) == 0;
            unsigned rest = 0;
            if (fits && add_compound((struct text){letters.data + length, letters.length - length},
                                     false, &rest)) {
                best = lexicon[i].classes | rest;
                best_length = length;
            }
        }
    }
    *classes |= best;
    return best_length > 0;
}

static bool is_letter(char c) {
    return isalpha((unsigned char)c) || (unsigned char)c >= 0x80;
}

/* A run of digits, or of letters up to the next capital after a small one. */
static size_t word_length(struct text text) {
    const unsigned char *at = (const unsigned char *)text.data;
    size_t length = 0;
    while (length < text.length && isdigit(at[length])) length++;
    if (length > 0) return length;
    while (length < text.length && is_letter(text.data[length]) &&
           !(length > 0 && isupper(at[length]) && islower(at[length - 1]))) {
        length++;
    }
    return length;
}

unsigned name_words(struct text name) {
    if (name.length > LONGEST_NAME) return WORD_UNKNOWN;
    unsigned classes = 0;
    for (size_t at = 0; at < name.length;) {
        struct text word = {name.data + at, name.length - at};
        word.length = word_length(word);
        at += MAX(word.length, 1);
        if (word.length == 0) continue;
        if (isdigit((unsigned char)word.data[0])) {
            classes |= WORD_NUMBER | (text_is(word, "1")   ? WORD_FIRST
                                      : text_is(word, "2") ? WORD_SECOND
                                                           : 0);
        } else if (word.length == 2 && strncasecmp(word.data, "by", 2) == 0 &&
                   (classes & (WORD_FOLLOWEE | WORD_BLOCK))) {
            classes |= classes & WORD_BLOCK ? WORD_FROM : WORD_FOLLOWER;
            classes &= ~(unsigned)(WORD_FOLLOWEE | WORD_TO);
        } else if (word.length > LONGEST_COMPOUND || !add_compound(word, true, &classes)) {
            classes |= WORD_UNKNOWN;
        }
    }
    return classes;
}
