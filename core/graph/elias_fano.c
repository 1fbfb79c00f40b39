#include "core/graph/elias_fano.h"

#include <endian.h>
#include <string.h>

#include "core/base/memory.h"

#ifdef __x86_64__
#include <immintrin.h>
#endif

enum {
    MIN_LOW_BITS = 4,    /* Two ids then fill a byte, which the vector encoder needs. */
    MAX_LOW_BITS = 24,   /* They are read as 32 bits from any bit of a byte. */
    MAX_TOP = UINT8_MAX, /* High parts are decoded as bytes. */
    MAX_HIGH_BITS = 512,
    MAX_LANES = 256, /* The most ids, rounded up to whole vectors. */
    PADDING = 3,
};

#define EACH_BYTE UINT64_C(0x0101010101010101)

/* For each value of a byte: how many zeros precede each of its ones, a byte for each. */
#define ZEROS_1(above) (above) + EACH_BYTE, (above) << 8
#define ZEROS_2(above) ZEROS_1((above) + EACH_BYTE), ZEROS_1((above) << 8)
#define ZEROS_3(above) ZEROS_2((above) + EACH_BYTE), ZEROS_2((above) << 8)
#define ZEROS_4(above) ZEROS_3((above) + EACH_BYTE), ZEROS_3((above) << 8)
#define ZEROS_5(above) ZEROS_4((above) + EACH_BYTE), ZEROS_4((above) << 8)
#define ZEROS_6(above) ZEROS_5((above) + EACH_BYTE), ZEROS_5((above) << 8)
#define ZEROS_7(above) ZEROS_6((above) + EACH_BYTE), ZEROS_6((above) << 8)
static const uint64_t zeros_before_ones[256] = {ZEROS_7(EACH_BYTE), ZEROS_7(UINT64_C(0))};

/* Forced, so that each caller compiles them for its own instruction set. */
#define INLINE __attribute__((always_inline)) static inline

INLINE uint64_t load_word(const uint8_t *bytes) {
    uint64_t word = 0;
    memcpy(&word, bytes, sizeof word);
    return le64toh(word);
}

INLINE void store_word(uint8_t *bytes, uint64_t word) {
    word = htole64(word);
    memcpy(bytes, &word, sizeof word);
}

INLINE uint32_t low_bytes(uint32_t count, uint32_t low_bits) {
    return (count * low_bits + 7) / 8 + PADDING;
}

INLINE uint32_t low_at(const uint8_t *lows, uint32_t low_bits, uint32_t position) {
    uint32_t word = 0;
    memcpy(&word, lows + position * low_bits / 8, sizeof word);
    return le32toh(word) >> position * low_bits % 8 & ((1U << low_bits) - 1);
}

/* One more low bit costs `count` bits and halves the top, so it pays while the top is over twice
 * the count. */
INLINE uint32_t highest_top(uint32_t count) {
    return MIN(2 * count, MAX_TOP);
}

INLINE void set_header(struct elias_fano *code, const uint32_t *ids, uint32_t count) {
    uint32_t range = ids[count - 1] - ids[0];
    uint32_t most = highest_top(count);
    int bits = MAX(__builtin_clz(most) - __builtin_clz(range), MIN_LOW_BITS);
    bits = MIN(bits + (range >> bits > most), MAX_LOW_BITS);
    code->first = ids[0];
    code->low_bits = (uint8_t)bits;
    code->top = (uint8_t)(range >> bits);
}

size_t elias_fano_size(const uint32_t *ids, uint32_t count) {
    struct elias_fano header;
    set_header(&header, ids, count);
    return offsetof(struct elias_fano, bytes) + elias_fano_high_bytes(&header, count) +
           low_bytes(count, header.low_bits);
}

/* Encoding. The high parts are first marked a byte each, since setting bits in memory would make
 * each id wait for the one before. */

INLINE void encode_words(const uint32_t *ids, uint32_t count, struct elias_fano *out) {
    uint32_t first = out->first;
    uint32_t low_bits = out->low_bits;
    uint32_t mask = (1U << low_bits) - 1;
    uint8_t marks[MAX_HIGH_BITS] = {0};
    uint8_t lows[MAX_LANES * MAX_LOW_BITS / 8 + 2 * sizeof(uint64_t)];
    uint8_t *at = lows;
    uint64_t pending = 0;
    uint32_t pending_bits = 0;
    for (uint32_t i = 0; i < count; i += 2) {
        uint32_t next = MIN(i + 1, count - 1);
        uint32_t a = ids[i] - first;
        uint32_t b = ids[next] - first;
        marks[(a >> low_bits) + i] = 1;
        marks[(b >> low_bits) + next] = 1;
        pending |= ((a & mask) | (uint64_t)(b & mask) << low_bits) << pending_bits;
        store_word(at, pending);
        pending_bits += 2 * low_bits;
        at += pending_bits / 8;
        pending >>= pending_bits & ~7U;
        pending_bits %= 8;
    }
    store_word(at, pending);
    uint32_t high_bytes = elias_fano_high_bytes(out, count);
    for (size_t i = 0; i < high_bytes; i++) {
        /* The product gathers the low bit of each byte in the top byte. */
        out->bytes[i] = (uint8_t)(load_word(marks + 8 * i) * UINT64_C(0x0102040810204080) >> 56);
    }
    memcpy(out->bytes + high_bytes, lows, low_bytes(count, low_bits));
}

/* Decoding. */

/* Writes each high part as a byte, and up to seven bytes more. */
INLINE void decode_highs(const struct elias_fano *code, uint32_t count, uint8_t *highs) {
    uint64_t zeros = 0;
    for (uint32_t i = 0, end = elias_fano_high_bytes(code, count); i < end; i++) {
        uint8_t byte = code->bytes[i];
        store_word(highs, zeros_before_ones[byte] + zeros * EACH_BYTE);
        unsigned ones = (unsigned)__builtin_popcount(byte);
        highs += ones;
        zeros += 8 - ones;
    }
}

static void decode_words(const struct elias_fano *code, uint32_t count, uint32_t *restrict out) {
    uint8_t highs[MAX_LANES + sizeof(uint64_t)] = {0};
    decode_highs(code, count, highs);
    const uint8_t *lows = elias_fano_lows(code, count, 0);
    for (uint32_t i = 0; i < count; i++) {
        out[i] =
            code->first + ((uint32_t)highs[i] << code->low_bits) + low_at(lows, code->low_bits, i);
    }
}

#ifdef __x86_64__

TARGET_AVX2 static void encode_avx2(const uint32_t *ids, uint32_t count, struct elias_fano *out) {
    encode_words(ids, count, out);
}

/* The low bits of eight ids fill whole bytes, so each lane always finds its own in the same two
 * words of a load. */
TARGET_AVX2 static void decode_avx2(const struct elias_fano *code, uint32_t count, uint32_t *out) {
    uint8_t highs[MAX_LANES + sizeof(uint64_t)];
    decode_highs(code, count, highs);
    int low_bits = code->low_bits;
    const uint8_t *lows = elias_fano_lows(code, count, 0);
    __m256i lane = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
    __m256i width = _mm256_set1_epi32(low_bits);
    __m256i bit = _mm256_mullo_epi16(lane, width);
    __m256i word = _mm256_srli_epi32(bit, 5);
    __m256i next_word = _mm256_add_epi32(word, _mm256_set1_epi32(1));
    __m256i right = _mm256_and_si256(bit, _mm256_set1_epi32(31));
    __m256i left = _mm256_sub_epi32(_mm256_set1_epi32(32), right);
    __m256i mask = _mm256_set1_epi32((1 << low_bits) - 1);
    __m256i first = _mm256_set1_epi32((int)code->first);
    /* Negative in the lanes whose word ends inside the code. */
    __m256i beyond = _mm256_sub_epi32(_mm256_slli_epi32(lane, 2),
                                      _mm256_set1_epi32((int)low_bytes(count, low_bits) - 3));
    for (uint32_t i = 0; i < count; i += 8, lows += low_bits) {
        __m256i words = _mm256_maskload_epi32((const int *)lows, beyond);
        beyond = _mm256_add_epi32(beyond, width);
        __m256i low =
            _mm256_or_si256(_mm256_srlv_epi32(_mm256_permutevar8x32_epi32(words, word), right),
                            _mm256_sllv_epi32(_mm256_permutevar8x32_epi32(words, next_word), left));
        __m256i high = _mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)(highs + i)));
        __m256i rest = _mm256_or_si256(_mm256_sllv_epi32(high, width), _mm256_and_si256(low, mask));
        __m256i ids = _mm256_add_epi32(first, rest);
        if (count - i >= 8) {
            _mm256_storeu_si256((__m256i *)(out + i), ids);
        } else {
            __m256i present = _mm256_cmpgt_epi32(_mm256_set1_epi32((int)(count - i)), lane);
            _mm256_maskstore_epi32((int *)(out + i), present, ids);
        }
    }
}

TARGET_AVX512 INLINE __m512i byte_numbers(void) {
    return _mm512_set_epi64(0x3f3e3d3c3b3a3938, 0x3736353433323130, 0x2f2e2d2c2b2a2928,
                            0x2726252423222120, 0x1f1e1d1c1b1a1918, 0x1716151413121110,
                            0x0f0e0d0c0b0a0908, 0x0706050403020100);
}

TARGET_AVX512 INLINE uint64_t first_lanes(uint32_t count) {
    return _bzhi_u64(UINT64_MAX, MIN(count, 64));
}

/* Two ids make a 64-bit lane, shifted to where they start in a byte. The bytes of the even lanes
 * and of the odd ones are then gathered apart, because neighbours can share a byte. */
TARGET_AVX512 static void encode_avx512(const uint32_t *ids, uint32_t count,
                                        struct elias_fano *out) {
    uint32_t low_bits = out->low_bits;
    __m512i bytes = byte_numbers();
    __m512i position = _mm512_cvtepu8_epi32(_mm512_castsi512_si128(bytes));
    __m512i width = _mm512_set1_epi32((int)low_bits);
    __m512i first = _mm512_set1_epi32((int)out->first);
    __m512i mask = _mm512_set1_epi64((1 << low_bits) - 1);
    __m512i shift = _mm512_and_si512(_mm512_mullo_epi16(position, width), _mm512_set1_epi64(7));
    __m512i source[2] = {bytes, bytes};
    uint64_t taken[2] = {0, 0};
#pragma GCC unroll 8
    for (uint32_t pair = 0; pair < 8; pair++) {
        uint32_t start = 2 * pair * low_bits / 8;
        uint64_t own = first_lanes((2 * (pair + 1) * low_bits + 7) / 8) >> start << start;
        source[pair % 2] = _mm512_mask_add_epi8(source[pair % 2], own, bytes,
                                                _mm512_set1_epi8((char)(8 * pair - start)));
        taken[pair % 2] |= own;
    }

    uint32_t high_bytes = elias_fano_high_bytes(out, count);
    uint8_t *lows = out->bytes + high_bytes;
    uint32_t left = low_bytes(count, low_bits);
    uint16_t bits[MAX_LANES];
    for (uint32_t i = 0; i < count; i += 16, lows += (size_t)2 * low_bits, left -= 2 * low_bits) {
        __mmask16 present = (__mmask16)first_lanes(count - i);
        __m512i rest =
            _mm512_maskz_sub_epi32(present, _mm512_maskz_loadu_epi32(present, ids + i), first);
        __m512i bit = _mm512_maskz_add_epi32(present, _mm512_srlv_epi32(rest, width), position);
        _mm256_storeu_si256((__m256i *)(bits + i), _mm512_cvtepi32_epi16(bit));
        position = _mm512_add_epi32(position, _mm512_set1_epi32(16));
        __m512i odd = _mm512_and_si512(_mm512_srli_epi64(rest, 32), mask);
        __m512i pairs = _mm512_or_si512(_mm512_and_si512(rest, mask),
                                        _mm512_sll_epi64(odd, _mm_cvtsi32_si128((int)low_bits)));
        pairs = _mm512_sllv_epi64(pairs, shift);
        __m512i packed = _mm512_or_si512(_mm512_maskz_permutexvar_epi8(taken[0], source[0], pairs),
                                         _mm512_maskz_permutexvar_epi8(taken[1], source[1], pairs));
        _mm512_mask_storeu_epi8(lows, first_lanes(left), packed);
    }

    _Alignas(64) uint8_t marks[MAX_HIGH_BITS];
    uint64_t words[MAX_HIGH_BITS / 64];
#pragma GCC unroll 8
    for (size_t i = 0; i < COUNT_OF(words); i++)
        _mm512_store_si512(marks + 64 * i, _mm512_setzero_si512());
    /* Lanes past the count mark bit 0, which the first id sets anyway. */
    for (size_t i = 0; i < count; i += 8) {
#pragma GCC unroll 8
        for (size_t j = 0; j < 8; j++) marks[bits[i + j]] = UINT8_MAX;
    }
#pragma GCC unroll 8
    for (size_t i = 0; i < COUNT_OF(words); i++)
        words[i] = _mm512_movepi8_mask(_mm512_load_si512(marks + 64 * i));
    _mm512_mask_storeu_epi8(out->bytes, first_lanes(high_bytes), _mm512_loadu_si512(words));
}

TARGET_AVX512 static void decode_avx512(const struct elias_fano *code, uint32_t count,
                                        uint32_t *out) {
    /* The last word takes in some low bits, whose ones land past the count. */
    uint8_t highs[MAX_LANES + 64];
    __m512i bytes = byte_numbers();
    for (uint32_t bit = 0, ones = 0; ones < count; bit += 64) {
        uint64_t word = load_word(code->bytes + bit / 8);
        __m512i zeros = _mm512_sub_epi8(_mm512_maskz_compress_epi8(word, bytes), bytes);
        _mm512_storeu_si512(highs + ones,
                            _mm512_add_epi8(zeros, _mm512_set1_epi8((char)(bit - ones))));
        ones += (uint32_t)__builtin_popcountll(word);
    }
    uint32_t low_bits = code->low_bits;
    const uint8_t *lows = elias_fano_lows(code, count, 0);
    __m512i width = _mm512_set1_epi32((int)low_bits);
    __m512i bit = _mm512_mullo_epi16(_mm512_cvtepu8_epi32(_mm512_castsi512_si128(bytes)), width);
    __m512i source =
        _mm512_add_epi32(_mm512_mullo_epi32(_mm512_srli_epi32(bit, 3), _mm512_set1_epi8(1)),
                         _mm512_set1_epi32(0x03020100));
    __m512i shift = _mm512_and_si512(bit, _mm512_set1_epi32(7));
    __m512i mask = _mm512_set1_epi32((1 << low_bits) - 1);
    __m512i first = _mm512_set1_epi32((int)code->first);
    uint32_t left = low_bytes(count, low_bits);
    for (uint32_t i = 0; i < count; i += 16, lows += (size_t)2 * low_bits, left -= 2 * low_bits) {
        __m512i words =
            _mm512_permutexvar_epi8(source, _mm512_maskz_loadu_epi8(first_lanes(left), lows));
        __m512i low = _mm512_and_si512(_mm512_srlv_epi32(words, shift), mask);
        __m512i high = _mm512_cvtepu8_epi32(_mm_loadu_si128((const __m128i *)(highs + i)));
        __m512i rest = _mm512_or_si512(_mm512_sllv_epi32(high, width), low);
        _mm512_mask_storeu_epi32(out + i, (__mmask16)first_lanes(count - i),
                                 _mm512_add_epi32(first, rest));
    }
}

#endif

void elias_fano_encode(enum vector_level level, const uint32_t *ids, uint32_t count,
                       struct elias_fano *out) {
    set_header(out, ids, count);
    switch (level) {
#ifdef __x86_64__
    case VECTOR_AVX512: encode_avx512(ids, count, out); break;
    case VECTOR_AVX2: encode_avx2(ids, count, out); break;
#endif
    default: encode_words(ids, count, out);
    }
}

void elias_fano_decode(enum vector_level level, const struct elias_fano *code, uint32_t count,
                       uint32_t *out) {
    switch (level) {
#ifdef __x86_64__
    case VECTOR_AVX512: decode_avx512(code, count, out); break;
    case VECTOR_AVX2: decode_avx2(code, count, out); break;
#endif
    default: decode_words(code, count, out);
    }
}

/* Single ids. */

/* The place of the one that has `rank` ones before it, in bits that are first XORed with `flip`.
 * Within a word it is found without branches, from running sums of its bytes (Vigna 2008). */
INLINE uint32_t select_bit(const uint8_t *bits, uint32_t rank, uint64_t flip) {
    uint32_t bit = 0;
    uint64_t word = load_word(bits) ^ flip;
    for (uint32_t ones = 0; (ones = (uint32_t)__builtin_popcountll(word)) <= rank; rank -= ones) {
        bit += 64;
        word = load_word(bits + bit / 8) ^ flip;
    }
    uint64_t sums = word - (word >> 1 & 0x55 * EACH_BYTE);
    sums = (sums & 0x33 * EACH_BYTE) + (sums >> 2 & 0x33 * EACH_BYTE);
    sums = ((sums + (sums >> 4)) & 0x0f * EACH_BYTE) * EACH_BYTE;
    uint64_t passed = (((rank | 0x80) * EACH_BYTE) - sums) & 0x80 * EACH_BYTE;
    uint32_t skip = 8 * (uint32_t)__builtin_popcountll(passed);
    rank -= (uint8_t)(sums << 8 >> skip);
    return bit + skip + rank + (uint8_t)(zeros_before_ones[(uint8_t)(word >> skip)] >> 8 * rank);
}

WIDEST_VECTORS void elias_fano_read(const struct elias_fano *code, uint32_t count, uint32_t start,
                                    uint32_t length, uint32_t *out) {
    const uint8_t *lows = elias_fano_lows(code, count, 0);
    uint32_t first = code->first;
    uint32_t low_bits = code->low_bits;
    uint32_t bit = select_bit(code->bytes, start, 0);
    uint32_t base = bit & ~7U;
    uint64_t word = load_word(code->bytes + base / 8) >> bit % 8 << bit % 8;
    for (uint32_t i = start; i < start + length; i++, word &= word - 1) {
        while (word == 0) {
            base += 64;
            word = load_word(code->bytes + base / 8);
        }
        uint32_t high = base + (uint32_t)__builtin_ctzll(word) - i;
        *out++ = first + (high << low_bits) + low_at(lows, low_bits, i);
    }
}

/* The ids with one high part lie between two zeros, and are searched by their low bits. */
WIDEST_VECTORS uint32_t elias_fano_search(const struct elias_fano *code, uint32_t count,
                                          uint32_t id, bool *found) {
    *found = id == code->first;
    if (id <= code->first) return 0;
    uint32_t low_bits = code->low_bits;
    uint32_t high = (id - code->first) >> low_bits;
    uint32_t low = (id - code->first) - (high << low_bits);
    if (high > code->top) return count;
    uint32_t at = high ? select_bit(code->bytes, high - 1, UINT64_MAX) - (high - 1) : 0;
    uint32_t end = high < code->top ? select_bit(code->bytes, high, UINT64_MAX) - high : count;
    if (at == end) return at;
    const uint8_t *lows = elias_fano_lows(code, count, 0);
    for (uint32_t left = end - at; left > 1;) {
        uint32_t half = left / 2;
        at += half & (0U - (low_at(lows, low_bits, at + half - 1) < low));
        left -= half;
    }
    uint32_t nearest = low_at(lows, low_bits, at);
    *found = nearest == low;
    return at + (nearest < low);
}

/* Splicing. */

/* Copies `length` bits, and spoils up to eight bytes after them. It may read the byte before
 * `from`, but none from `end` on. */
INLINE void copy_bits(uint8_t *to, uint32_t to_bit, const uint8_t *from, uint32_t from_bit,
                      uint32_t length, const uint8_t *end) {
    enum { STEP_BYTES = 7 }; /* What is left of a word after a shift within a byte. */
    uint32_t lead = to_bit % 8;
    to += to_bit / 8;
    from += (ptrdiff_t)((from_bit + 8 - lead) / 8) - 1;
    uint32_t shift = (from_bit - lead) % 8;
    uint8_t mask = (uint8_t)((1U << lead) - 1);
    uint8_t kept = *to & mask;
    for (uint32_t i = 0; 8 * i < lead + length; i += STEP_BYTES) {
        const uint8_t *at = MIN(from + i, end - sizeof(uint64_t));
        store_word(to + i, load_word(at) >> (shift + 8 * (from + i - at)));
    }
    *to = (uint8_t)(*to & ~mask) | kept;
}

/* Copies a string of `length` bits with a field of `width` bits put in, or taken out, at `bit`. */
INLINE void splice_bits(uint8_t *to, const uint8_t *from, uint32_t length, uint32_t bit,
                        uint32_t width, uint32_t field, bool adds, const uint8_t *end) {
    memcpy(to, from, bit / 8);
    uint64_t below = from[bit / 8] & ((1U << bit % 8) - 1);
    store_word(to + bit / 8, below | (uint64_t)field << bit % 8);
    uint32_t rest = adds ? bit : bit + width;
    copy_bits(to, adds ? bit + width : bit, from, rest, length - rest, end);
}

WIDEST_VECTORS size_t elias_fano_splice(const struct elias_fano *code, uint32_t count,
                                        uint32_t position, uint32_t id, bool adds,
                                        uint8_t out[ELIAS_FANO_SPLICE_ROOM]) {
    uint32_t low_bits = code->low_bits;
    uint32_t high = (id - code->first) >> low_bits;
    uint32_t new_count = adds ? count + 1 : count - 1;
    uint32_t most = highest_top(new_count);
    bool moves_an_end = position == 0 || (adds ? high > code->top : position == count - 1);
    bool wastes_bits = code->top > most || (2U * code->top < most && low_bits > MIN_LOW_BITS);
    if (moves_an_end || wastes_bits) return 0;

    const uint8_t *lows = elias_fano_lows(code, count, 0);
    const uint8_t *end = lows + low_bytes(count, low_bits);
    uint8_t *new_highs = out + offsetof(struct elias_fano, bytes);
    uint8_t *new_lows = new_highs + elias_fano_high_bytes(code, new_count);
    memcpy(out, code, offsetof(struct elias_fano, bytes));
    splice_bits(new_highs, code->bytes, count + code->top, high + position, 1, 1, adds, end);
    splice_bits(new_lows, lows, count * low_bits, position * low_bits, low_bits,
                id - code->first - (high << low_bits), adds, end);
    uint8_t *new_end = new_lows + low_bytes(new_count, low_bits);
    memset(new_end - PADDING, 0, PADDING);
    return (size_t)(new_end - out);
}
