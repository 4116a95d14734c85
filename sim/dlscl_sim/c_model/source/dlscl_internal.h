/* What the model's files share. Callers need only dlscl_model.h. */
#ifndef DLSCL_INTERNAL_H
#define DLSCL_INTERNAL_H

#include "dlscl_model.h"

enum { PATHS = DLSCL_MOST_PATHS };

enum role { FROZEN, INFORMATION, PARITY_CHECK };

/* The subtrees that are decoded in one piece. */
enum kind {
    SPLIT,      /* none of these: decode each half */
    RATE0,      /* frozen bits only */
    REPETITION, /* only the last bit is free; an information leaf is the smallest */
    RATE1,      /* no frozen bit */
    SPC,        /* single parity check: only the first bit is frozen */
    PARITY      /* a 5G parity-check leaf, which is decoded as a rate-0 node */
};

static inline int smaller(int a, int b) { return a < b ? a : b; }
static inline int larger(int a, int b) { return a > b ? a : b; }
static inline int magnitude(int value) { return value < 0 ? -value : value; }
static inline int saturate(int value, int limit) { return smaller(larger(value, -limit), limit); }

/* LLRs saturate symmetrically, so the most negative value of a width never occurs. */
static inline int limit_of(int bits) { return (1 << (bits - 1)) - 1; }

/* The two updates of successive cancellation, with min-sum. They have no branch and stay in 16 bits, so that a
 * compiler can do a row's eight at once. */
static inline int16_t smaller16(int16_t a, int16_t b) { return a < b ? a : b; }
static inline int16_t larger16(int16_t a, int16_t b) { return a > b ? a : b; }

/* sign(a) sign(b) min(|a|, |b|), which equals max(min(a, b), -max(a, b)). */
static inline int16_t update_f(int16_t a, int16_t b) { return larger16(smaller16(a, b), (int16_t)-larger16(a, b)); }

/* b + a, or b - a if the partial sum is 1. */
static inline int16_t update_g(int16_t a, int16_t b, int16_t partial_sum, int16_t limit) {
    const int16_t sign = (int16_t)(1 - 2 * partial_sum);
    return larger16(smaller16((int16_t)(b + sign * a), limit), (int16_t)-limit);
}

/* The precoder is a shift register. The parity of its tapped bits is added to v at the `precoded` positions. */
static inline int tapped_parity(const struct dlscl_code *code, uint32_t state) {
    state &= code->taps;
    for (int shift = 16; shift > 0; shift /= 2) state ^= state >> shift;
    return (int)(state & 1);
}

/* Takes the register past one position, and turns a bit of v into that of u, or back if `is_u`. The register of 5G's
 * parity-check bits is recursive. */
static inline int precode(const struct dlscl_code *code, uint32_t *state, int position, int bit, int is_u) {
    const int parity = tapped_parity(code, *state), other = bit ^ (parity & code->precoded[position]);
    *state = *state << 1 | (uint32_t)((is_u ? other : bit) ^ (parity & code->has_parity));
    return other;
}

/* Whether the information bits of v differ from those of u. 5G's register leaves them alone. */
static inline int has_message_apart(const struct dlscl_code *code) { return code->taps && !code->has_parity; }

/* dlscl_code.c */
void dlscl_transform(uint8_t *bits, int length);
uint32_t dlscl_crc_columns(struct dlscl_code *code, uint32_t polynomial, int leading_ones);
void dlscl_classify_nodes(struct dlscl_code *code, const struct dlscl_design *design);
int dlscl_fixed_code(struct dlscl_code *code, const struct dlscl_design *design);
void dlscl_encode_block(const struct dlscl_code *code, const uint8_t *message, uint8_t *codeword);

/* dlscl_nr.c */
int dlscl_nr_code(struct dlscl_code *code, const struct dlscl_design *design, uint64_t control);

/* dlscl_list.c: how an attempt differs from the first. */
struct change {
    const uint8_t *forced; /* the first bits of u */
    int forced_bits;
    const uint16_t *inverted; /* the forks at which the dropped candidates go on in place of the kept ones */
    int inversions;
};
void dlscl_attempt(struct dlscl_model *model, const int16_t *llrs, const struct change *change);

/* dlscl_guard.c: all that the guard keeps of a block. */
struct guard {
    const int16_t *llrs;
    int length, limit;
    double slope;      /* sixteenths of a bit for each unit of distance */
    int allowance;     /* the margin at distance 0, without the bonus */
    int least_common;  /* where the range of common weights starts */
    int bonus;         /* more credit, for a distance below that */
    int best_distance; /* of the first attempt's best path */
};
struct measures {
    int margin, gap;
};
struct guard dlscl_calibrate(const struct dlscl_model *model, const int16_t *llrs, const uint8_t *best_codeword);
struct measures dlscl_measure(const struct guard *guard, const uint8_t *codeword);
int dlscl_plausible(const struct dlscl_model *model, struct measures measures, int attempt);
int dlscl_retry_limit(const struct dlscl_design *design, int any_rnti);
int dlscl_may_offer(const struct dlscl_model *model, int path, int attempt);

/* dlscl_block.c */
struct block {
    uint8_t message[DLSCL_MOST_LENGTH];
    int passed;
    int rnti;
    struct measures measures;
    int retries;
    int flips[DLSCL_MOST_RETRIES];
};
void dlscl_decode_block(struct dlscl_model *model, const int16_t *llrs, int limit, struct block *block);

#endif
