/* Explains a user's follows as a weighted sum of their peers' follows, by ridge regression. Unlike
 * votes by likeness, the weights allow for peers that only repeat each other, and can be negative.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum { PEERS_MAX = 64 };

/* Bit i stands for peer i. */
typedef uint64_t peer_set;

/* Set `count`, and then each peer's row and weight. */
struct peer_regression {
    uint32_t count;
    float shared[PEERS_MAX][PEERS_MAX]; /* Follows in common. */
    float weights[PEERS_MAX];           /* Until solved: follows in common with the user. */
};

/* Sets a peer's row from the accounts that it follows, fewer than 2^16 and given as indexes into
 * `followers`, which has the peers that follow each. */
void peer_regression_count(struct peer_regression *regression, uint32_t peer,
                           const uint32_t *follows, uint32_t count, const peer_set *followers);

/* Time O(count cubed). */
void peer_regression_solve(struct peer_regression *regression);

/* About 1 for an account that the user would be expected to follow, and 0 for one they would not.
 */
float peer_regression_predict(const struct peer_regression *regression, peer_set followers);

/* Peer i's weight is penalised by its square times PEER_RIDGE + PEER_RIDGE_PER_FOLLOW * follows. */
#define PEER_RIDGE 10.0F
#define PEER_RIDGE_PER_FOLLOW 0.3F
