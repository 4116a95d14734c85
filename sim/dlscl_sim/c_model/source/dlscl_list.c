/* One attempt: a pass of successive-cancellation list decoding.
 *
 * A row holds a value for each path, so all paths take each step together. Nothing is copied at a fork. Instead each
 * subtree returns its `origins`: for each surviving path, the path that it was when the subtree began.
 */
#include "dlscl_internal.h"

typedef struct dlscl_row row;

struct attempt {
    const struct dlscl_design *design;
    const struct dlscl_code *code;
    const struct change *change;
    struct dlscl_list *list;
    int metric_limit;
};

/* A path inside a node: its word has bit i of the node's codeword in bit i. */
struct candidates {
    uint64_t words[PATHS];
    int32_t metrics[PATHS];
};

static const row UNMOVED = {{0, 1, 2, 3, 4, 5, 6, 7}};

/* Gives each surviving path the values of its origin. */
static void inherit(row *rows, int count, row origins) {
    for (int i = 0; i < count; i++) {
        const int16_t *old = rows[i].path, *from = origins.path;
        const row inherited = {{old[from[0]], old[from[1]], old[from[2]], old[from[3]],
                                old[from[4]], old[from[5]], old[from[6]], old[from[7]]}};
        rows[i] = inherited;
    }
}

static inline row row_xor(row a, row b) {
    for (int p = 0; p < PATHS; p++) a.path[p] ^= b.path[p];
    return a;
}

static inline row row_f(row a, row b) {
    for (int p = 0; p < PATHS; p++) a.path[p] = update_f(a.path[p], b.path[p]);
    return a;
}

static inline row row_g(row a, row b, row sums, int16_t limit) {
    for (int p = 0; p < PATHS; p++) a.path[p] = update_g(a.path[p], b.path[p], sums.path[p], limit);
    return a;
}

/* x = u G for every path. It is its own inverse. */
static void transform_rows(row *bits, int size) {
    for (int half = 1; half < size; half *= 2)
        for (int start = 0; start < size; start += 2 * half)
            for (int i = start; i < start + half; i++) bits[i] = row_xor(bits[i], bits[i + half]);
}

/* ---- Forks ---- */

/* The first `count` slots by ascending `sign` * metric. Among equals, the lower slot comes first. */
static void rank(const int32_t *metrics, int sign, int count, int *order) {
    int32_t keys[PATHS], places[PATHS] = {0};
    for (int p = 0; p < PATHS; p++) keys[p] = sign * metrics[p] * PATHS + p;
    for (int other = 0; other < count; other++)
        for (int p = 0; p < PATHS; p++) places[p] += keys[other] < keys[p];
    for (int p = 0; p < count; p++) order[places[p]] = p;
}

static int is_inverted(const struct change *change, int name) {
    for (int i = 0; i < change->inversions; i++)
        if (change->inverted[i] == name) return 1;
    return 0;
}

/* Each path has an incumbent child, which keeps its slot, and a costlier challenger. The best challengers fill the
 * empty slots. Then the best one left meets the worst incumbent, the next the second worst, and so on, and takes that
 * slot if its metric is strictly smaller. This keeps the L smallest metrics. */
static void fork_paths(const struct attempt *at, int name, struct candidates *incumbents,
                       const struct candidates *challengers, row *origins) {
    struct dlscl_list *list = at->list;
    const int count = list->paths, room = at->design->list_size - count, inverted = is_inverted(at->change, name);
    const row parents = *origins;
    int best_first[PATHS], worst_first[PATHS];
    int best_kept = INT32_MAX, best_dropped = INT32_MAX;

    rank(challengers->metrics, 1, count, best_first);
    rank(incumbents->metrics, -1, count, worst_first);
    for (int i = 0; i < count; i++) {
        const int rival = best_first[i], slot = i < room ? count + i : worst_first[i - room];
        if (i >= room) {
            const int challenger = challengers->metrics[rival], incumbent = incumbents->metrics[slot];
            best_kept = smaller(best_kept, smaller(challenger, incumbent));
            best_dropped = smaller(best_dropped, larger(challenger, incumbent));
            if ((challenger < incumbent) == inverted) continue;
        }
        incumbents->words[slot] = challengers->words[rival];
        incumbents->metrics[slot] = challengers->metrics[rival];
        origins->path[slot] = parents.path[rival];
    }
    list->paths = count + smaller(room, count);
    if (room == 0 && !inverted) {
        list->fork_positions[list->forks] = (uint16_t)name;
        list->fork_dropped[list->forks] = list->floor + best_dropped;
        list->fork_gaps[list->forks++] = best_dropped - best_kept;
    }
}

/* ---- Nodes ---- */

static inline int32_t charge(const struct attempt *at, int32_t metric, int32_t penalty) {
    return smaller(metric + penalty, at->metric_limit);
}

/* Rate-0, parity-check and repetition nodes, whose words are all zeros or all ones. */
static void decode_constant(const struct attempt *at, int kind, int position, int size, struct candidates *paths,
                            row *origins) {
    const row *llrs = at->list->llrs + size;
    int32_t against_zeros[PATHS] = {0}, total[PATHS] = {0};
    struct candidates others;

    for (int i = 0; i < size; i++)
        for (int p = 0; p < PATHS; p++) {
            against_zeros[p] += larger(-llrs[i].path[p], 0);
            total[p] += llrs[i].path[p];
        }
    for (int p = 0; p < PATHS; p++) {
        const int32_t against_ones = against_zeros[p] + total[p];
        const int bit = kind == REPETITION && total[p] < 0;
        others.words[p] = bit ? 0 : UINT64_MAX;
        others.metrics[p] = charge(at, paths->metrics[p], bit ? against_zeros[p] : against_ones);
        paths->words[p] = ~others.words[p];
        paths->metrics[p] = charge(at, paths->metrics[p], bit ? against_ones : against_zeros[p]);
    }
    if (kind == REPETITION) fork_paths(at, position + size - 1, paths, &others, origins);
}

/* A bit of a node as one number, |L| * DLSCL_MOST_NODE_SIZE + index, which sorts the least reliable first. */
static inline uint64_t mask_of(int32_t key) { return (uint64_t)1 << (uint32_t)key % DLSCL_MOST_NODE_SIZE; }
static inline int32_t cost_of(int32_t key) { return (int32_t)((uint32_t)key / DLSCL_MOST_NODE_SIZE); }

/* Moves each path's key on to that of its next least reliable bit. Start with -1. */
static void next_weakest(const row *llrs, int size, int32_t *keys) {
    int32_t last[PATHS], least[PATHS];
    for (int p = 0; p < PATHS; p++) last[p] = keys[p], least[p] = INT32_MAX;
    for (int i = 0; i < size; i++)
        for (int p = 0; p < PATHS; p++) {
            const int32_t key = magnitude(llrs[i].path[p]) * DLSCL_MOST_NODE_SIZE + i;
            const int32_t later = key > last[p] ? key : INT32_MAX;
            least[p] = smaller(least[p], later);
        }
    for (int p = 0; p < PATHS; p++) keys[p] = least[p];
}

/* Rate-1 and SPC nodes start from the hard decisions, and fork on one unreliable bit after another. In an SPC node
 * the least reliable bit does not fork: it changes whenever the parity needs it. */
static void decode_free(const struct attempt *at, int kind, int position, int size, struct candidates *paths,
                        row *origins) {
    const row *llrs = at->list->llrs + size;
    const int is_spc = kind == SPC;
    const int forks = smaller(is_spc ? at->design->spc_forks : at->design->rate1_forks, size - is_spc);
    uint64_t hard[PATHS] = {0};
    int32_t weakest[PATHS], spare[PATHS] = {0};
    row odd = {{0}};
    struct candidates others = *paths;

    for (int i = size - 1; i >= 0; i--)
        for (int p = 0; p < PATHS; p++) {
            hard[p] = hard[p] << 1 | (llrs[i].path[p] < 0);
            odd.path[p] ^= llrs[i].path[p] < 0;
        }
    for (int p = 0; p < PATHS; p++) paths->words[p] = hard[p], weakest[p] = -1;
    if (is_spc) {
        next_weakest(llrs, size, weakest);
        for (int p = 0; p < PATHS; p++) {
            spare[p] = weakest[p];
            paths->words[p] ^= (uint64_t)odd.path[p] * mask_of(spare[p]);
            paths->metrics[p] = charge(at, paths->metrics[p], odd.path[p] * cost_of(spare[p]));
        }
    }
    for (int step = 0; step < forks; step++) {
        next_weakest(llrs, size, weakest);
        for (int p = 0; p < at->list->paths; p++) {
            const int origin = origins->path[p];
            int32_t penalty = cost_of(weakest[origin]);
            others.words[p] = paths->words[p] ^ mask_of(weakest[origin]);
            if (is_spc) {
                const int refund = ((paths->words[p] ^ hard[origin]) & mask_of(spare[origin])) != 0;
                penalty += (1 - 2 * refund) * cost_of(spare[origin]);
                others.words[p] ^= mask_of(spare[origin]);
            }
            others.metrics[p] = charge(at, paths->metrics[p], penalty);
        }
        fork_paths(at, position + is_spc + step, paths, &others, origins);
    }
}

/* Decodes a node whose frozen bits are zero. */
static row decide(const struct attempt *at, int kind, int position, int size) {
    struct dlscl_list *list = at->list;
    struct candidates paths = {{0}, {0}};
    row origins = UNMOVED;
    int least = INT32_MAX;

    /* The smallest metric is taken off all, so that only paths far behind the best saturate. */
    for (int p = 0; p < list->paths; p++) least = smaller(least, list->metrics[p]);
    for (int p = 0; p < list->paths; p++) paths.metrics[p] = list->metrics[p] - least;
    list->floor += least;
    if (kind == RATE1 || kind == SPC) {
        decode_free(at, kind, position, size, &paths, &origins);
    } else {
        decode_constant(at, kind, position, size, &paths, &origins);
    }
    for (int p = 0; p < PATHS; p++) list->metrics[p] = paths.metrics[p];
    for (int i = 0; i < size; i++)
        for (int p = 0; p < PATHS; p++) list->sums[position + i].path[p] = (int16_t)(paths.words[p] >> i & 1);
    return origins;
}

/* Takes each path's register past `size` bits of u, which it turns into those of v. */
static void unprecode(const struct dlscl_code *code, uint32_t *registers, int position, int size, row *bits) {
    for (int i = 0; i < size; i++)
        for (int p = 0; p < PATHS; p++)
            bits[i].path[p] = (int16_t)precode(code, registers + p, position + i, bits[i].path[p], 1);
}

/* Dynamic frozen bits shift a node's codewords by a known word. Flipping the signs of the LLRs takes that away. */
static row decode_precoded(const struct attempt *at, int kind, int position, int size) {
    struct dlscl_list *list = at->list;
    row known[DLSCL_MOST_NODE_SIZE], *llrs = list->llrs + size, *words = list->sums + position, origins;
    uint32_t before[PATHS], ahead[PATHS];

    for (int p = 0; p < PATHS; p++) before[p] = ahead[p] = list->registers[p];
    for (int i = 0; i < size; i++) {
        const int frozen = at->code->roles[position + i] != INFORMATION; /* those come first, and their v is zero */
        for (int p = 0; p < PATHS; p++)
            known[i].path[p] = (int16_t)(frozen & precode(at->code, ahead + p, position + i, 0, 0));
    }
    transform_rows(known, size);
    for (int i = 0; i < size; i++)
        for (int p = 0; p < PATHS; p++) llrs[i].path[p] = (int16_t)(llrs[i].path[p] * (1 - 2 * known[i].path[p]));

    origins = decide(at, kind, position, size);
    inherit(known, size, origins);
    for (int p = 0; p < PATHS; p++) list->registers[p] = before[origins.path[p]];
    for (int i = 0; i < size; i++) known[i] = words[i] = row_xor(words[i], known[i]);
    transform_rows(known, size);
    unprecode(at->code, list->registers, position, size, known);
    return origins;
}

/* Bits that a retry forces. They cost nothing, and there is only one path so far. */
static void follow_forced(const struct attempt *at, int position, int size) {
    row *sums = at->list->sums;
    for (int i = position; i < position + size; i++) {
        for (int p = 0; p < PATHS; p++) sums[i].path[p] = at->change->forced[i];
        if (at->code->taps) precode(at->code, at->list->registers, i, at->change->forced[i], 1);
    }
    transform_rows(sums + position, size);
}

/* ---- The tree ---- */

/* Decodes the subtree of `size` bits at `position`, from llrs[size] on, into sums[position] on. */
static row descend(const struct attempt *at, int position, int size) {
    const int half = size / 2, kind = at->code->nodes[(at->code->length + position) / size];
    const int16_t limit = (int16_t)limit_of(at->design->llr_bits);
    row *a = at->list->llrs + size, *b = a + half;
    row *child = at->list->llrs + half, *left = at->list->sums + position, *right = left + half;
    row earlier, later;

    if (position + size <= at->change->forced_bits) {
        follow_forced(at, position, size);
        return UNMOVED;
    }
    if (position >= at->change->forced_bits && kind != SPLIT)
        return at->code->taps ? decode_precoded(at, kind, position, size) : decide(at, kind, position, size);

    for (int i = 0; i < half; i++) child[i] = row_f(a[i], b[i]);
    earlier = descend(at, position, half);
    inherit(a, size, earlier);
    for (int i = 0; i < half; i++) child[i] = row_g(a[i], b[i], left[i], limit);
    later = descend(at, position + half, half);
    inherit(left, half, later);
    for (int i = 0; i < half; i++) left[i] = row_xor(left[i], right[i]);
    inherit(&earlier, 1, later);
    return earlier;
}

/* Decodes the N `llrs` of a block. Afterwards the model's list holds each path's codeword, u and metric. */
void dlscl_attempt(struct dlscl_model *model, const int16_t *llrs, const struct change *change) {
    struct dlscl_list *list = &model->list;
    const struct attempt at = {model->design, &model->code, change, list, (1 << model->design->metric_bits) - 1};
    const int length = model->code.length;
    uint32_t registers[PATHS] = {0};

    list->paths = 1;
    list->metrics[0] = list->floor = 0;
    list->forks = 0;
    for (int p = 0; p < PATHS; p++) list->registers[p] = 0;
    for (int i = 0; i < length; i++) {
        const int16_t llr = llrs[i];
        for (int p = 0; p < PATHS; p++) list->llrs[length + i].path[p] = llr;
    }
    descend(&at, 0, length);
    for (int i = 0; i < length; i++) list->bits[i] = list->sums[i];
    transform_rows(list->bits, length);
    if (!has_message_apart(&model->code)) return;
    for (int i = 0; i < length; i++) list->message[i] = list->bits[i];
    unprecode(&model->code, registers, 0, length, list->message);
}
