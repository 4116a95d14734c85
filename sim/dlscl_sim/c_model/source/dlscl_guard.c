/* The guard: whether a word that passes the CRC is also plausible. docs/guard.md of dlscl derives it.
 *
 * A word's distance D is the sum of the weights |LLR| at which its codeword disagrees with the channel. Had the signs
 * been drawn at random, a given word would lie as near as D with a probability of about 2^-evidence, where
 *
 *     evidence = sum of (1 - log2(1 + 2^(-slope * weight))) + credit - slope * D
 *
 * A word's margin is its evidence above K - 3, and its gap is slope * D above that of the first attempt's best path.
 *
 * Each term is rounded to an integer, as in the RTL's tables, and lies far from a half. So the last bits of a C
 * library's log2 and exp2 cannot change a result.
 */
#include <math.h>

#include "dlscl_internal.h"

static const int BIT = 16; /* margins and gaps are in sixteenths of a bit */
static const int MEASURE_LIMIT = 32767;
static const int TERM_ONE = 4096, VARIANCE_ONE = 1024; /* the units of the terms that are summed over a block */

enum {
    ALLOWED_BITS = 3, /* a plain list of 8 gives noise 2^3 chances at the CRC */
    TARGET_BITS = 5,  /* the slope suits a Chernoff bound of K - 5, since the credit adds 2 or more */
    COMMON_CREDIT = 8,
    TOP_SLOPE = 15, /* a rung */
    WEIGHT_RUNGS = 60,

    EARLY_WORDS = 4, /* this many words may fall short of the line */
    EARLY_MARGIN = -24,
    LATE_MARGIN = 3,
    LATE_MARGIN_AFTER_FULL_LIST = 22,
    GAP_LIMIT = 192,
    RNTI_GAP_LIMIT = 90, /* codewords for two RNTIs can be close neighbours */
    ANY_RNTI_WORDS = 6   /* so many words of a DCI for any RNTI may try its 8 CRC bits */
};

/* The numbers of three significant bits: rungs 0, 1, 2, 3, 4, 5 ... are 1, 1.25, 1.5, 1.75, 2, 2.5 ... */
static double ladder(int rung) {
    const int step = (rung % 4 + 4) % 4;
    return ldexp(1 + step / 4.0, (rung - step) / 4);
}

/* The rung below the |LLR|, which is not zero. A saturated LLR weighs half as much again. */
static int weight_rung(int llr, int limit) {
    const int size = magnitude(llr) >= limit ? 3 * (limit + 1) / 2 : magnitude(llr);
    int octave = 0;
    while (size >> (octave + 1)) octave++;
    return 4 * octave + (4 * size >> octave) - 4;
}

static int weight_at(int rung) { return (4 + rung % 4) << rung / 4 >> 2; }

/* An LLR in bits, as a slope would have it. */
static double strength_of(int slope, int rung) { return fmin(ladder(slope) * weight_at(rung), 64); }

static int nearest(double value) { return (int)floor(value + 0.5); }

/* An LLR's capacity. Judging each slope half a rung higher makes the search round to the nearest rung. */
static int information_term(double strength) {
    const double wrong = 1 / (1 + exp2(strength * 35 / 32));
    return nearest(TERM_ONE * (1 + wrong * log2(wrong) + (1 - wrong) * log2(1 - wrong)));
}

/* Chernoff's bound, for a word that agrees with the LLR. */
static int evidence_term(double strength) { return nearest(TERM_ONE * (1 + log2(1 - 1 / (1 + exp2(strength))))); }

/* 2 pi times its share in the variance of slope * D, in nats. */
static int variance_term(double strength) {
    const double wrong = 1 / (1 + exp2(strength)), nats = strength * log(2.0), pi = 3.14159265358979323846;
    return nearest(VARIANCE_ONE * 2 * pi * nats * nats * wrong * (1 - wrong));
}

/* log2 sqrt(1 + variance), from the leading one's place and the three bits after it. It is at most a bit for each
 * `spare` LLR. */
static int credit(int variance, int spare) {
    int exponent;
    const double mantissa = frexp(1 + (double)variance / VARIANCE_ONE, &exponent);
    return smaller(8 * (exponent - 1) + (int)(16 * mantissa) - 8, BIT * larger(spare, 0));
}

/* The lowest slope at which the LLRs, counted by rung, hold `target` of information. */
static int find_slope(const int *counts, int target, int channel_bits) {
    int low = -4 * (channel_bits + 1), high = TOP_SLOPE;
    while (low < high) {
        const int middle = low + (high - low) / 2;
        int information = 0;
        for (int rung = 0; rung < WEIGHT_RUNGS; rung++)
            if (counts[rung]) information += counts[rung] * information_term(strength_of(middle, rung));
        if (information < target) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

static int distance_of(const struct guard *guard, const uint8_t *codeword) {
    int distance = 0;
    for (int i = 0; i < guard->length; i++)
        if (guard->llrs[i] && (guard->llrs[i] < 0) != codeword[i])
            distance += weight_at(weight_rung(guard->llrs[i], guard->limit));
    return distance;
}

struct guard dlscl_calibrate(const struct dlscl_model *model, const int16_t *llrs, const uint8_t *best_codeword) {
    const struct dlscl_code *code = &model->code;
    const int limit = limit_of(model->design->channel_bits), line = code->information_bits - ALLOWED_BITS;
    int counts[WEIGHT_RUNGS] = {0};
    int heard = 0, commonest = 0, evidence = 0, variance = 0, other_variance = 0;
    int slope, centre, reach, greatest_common, full_credit;
    struct guard guard;

    for (int i = 0; i < code->length; i++)
        if (llrs[i] && !code->shortened[i]) counts[weight_rung(llrs[i], limit)]++, heard++;
    for (int rung = 0; rung < WEIGHT_RUNGS; rung++)
        if (counts[rung] > counts[commonest]) commonest = rung;
    slope = find_slope(counts, TERM_ONE * larger(code->information_bits - TARGET_BITS, 1), model->design->channel_bits);

    /* Weights within a quarter of the commonest make D move in steps, so they earn little credit. The rest of theirs
     * is the bonus, for a word that is too near to disagree with any such LLR. */
    centre = smaller(weight_at(heard ? commonest : weight_rung(1, limit)), limit + 1);
    reach = larger(centre / 4, 1);
    guard.least_common = centre - reach;
    greatest_common = centre + reach >= limit ? weight_at(weight_rung(limit, limit)) : centre + reach;
    for (int rung = 0; rung < WEIGHT_RUNGS; rung++)
        if (counts[rung]) {
            const int share = counts[rung] * variance_term(strength_of(slope, rung));
            evidence += counts[rung] * evidence_term(strength_of(slope, rung));
            variance += share;
            if (weight_at(rung) < guard.least_common || weight_at(rung) > greatest_common) other_variance += share;
        }
    full_credit = credit(variance, heard - line);
    guard.bonus = larger(full_credit - credit(other_variance, heard - line) - COMMON_CREDIT, 0);
    guard.allowance = evidence / (TERM_ONE / BIT) - BIT * line + full_credit - guard.bonus;
    guard.slope = BIT * ladder(slope);
    guard.llrs = llrs;
    guard.length = code->length;
    guard.limit = limit;
    guard.best_distance = distance_of(&guard, best_codeword);
    return guard;
}

static int saturated_measure(double value) { return (int)fmin(fmax(value, -MEASURE_LIMIT), MEASURE_LIMIT); }

struct measures dlscl_measure(const struct guard *guard, const uint8_t *codeword) {
    const int distance = distance_of(guard, codeword), bonus = distance < guard->least_common ? guard->bonus : 0;
    struct measures measures;
    measures.margin = saturated_measure(guard->allowance + bonus - floor(guard->slope * distance));
    measures.gap = saturated_measure(floor(guard->slope * larger(distance - guard->best_distance, 0)));
    return measures;
}

/* The verdict on the word of a block's attempt number `attempt`. The first attempt is number 0. */
int dlscl_plausible(const struct dlscl_model *model, struct measures measures, int attempt) {
    const int list_size = model->design->list_size;
    const int early_attempts = larger(EARLY_WORDS / list_size, 1);
    const int late_margin = list_size <= EARLY_WORDS ? LATE_MARGIN : LATE_MARGIN_AFTER_FULL_LIST;
    return measures.margin >= (attempt < early_attempts ? EARLY_MARGIN : late_margin) &&
           measures.gap <= (model->code.has_rnti ? RNTI_GAP_LIMIT : GAP_LIMIT);
}

/* A DCI of another size lies near dozens of words, so with any RNTI the words that try the CRC are counted: the best
 * paths of the first attempt, and then the best path of each retry. This gives the most retries of a block. */
int dlscl_retry_limit(const struct dlscl_design *design, int any_rnti) {
    if (!design->guard || !any_rnti) return design->retries;
    return smaller(design->retries, larger(ANY_RNTI_WORDS - design->list_size, 0));
}

/* Whether a path of the list is one of those words. Paths rank by their metrics, and equal ones by their slots. */
int dlscl_may_offer(const struct dlscl_model *model, int path, int attempt) {
    int ahead = 0;
    if (!model->design->guard || !model->code.any_rnti) return 1;
    for (int p = 0; p < model->list.paths; p++)
        ahead += model->list.metrics[p] < model->list.metrics[path] + (p < path);
    return ahead < (attempt ? 1 : ANY_RNTI_WORDS);
}
