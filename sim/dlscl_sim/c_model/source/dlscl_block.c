/* One code block: a first attempt, then retries until one passes the CRC and the guard. A search goes on after that,
 * while a retry is likely to find a nearer codeword. */
#include <string.h>

#include "dlscl_internal.h"

enum { COST_SCALE = 4 }; /* the costs of nested retries are this much finer than path metrics */

/* One path of a finished attempt. */
struct word {
    uint8_t bits[DLSCL_MOST_LENGTH]; /* u */
    uint8_t codeword[DLSCL_MOST_LENGTH];
    uint8_t message[DLSCL_MOST_LENGTH];
};

/* ---- The queue of retries ---- */

struct retry {
    int64_t cost;
    int changes;
    uint16_t positions[DLSCL_MOST_DEPTH]; /* the bit to flip, or the forks to invert in ascending order */
};

/* The retries that `waves` have `taken`, of which some were `tried`, and then the cheapest proposals. No more than
 * `limit` can ever be tried. */
struct queue {
    struct retry retries[DLSCL_MOST_RETRIES];
    int waves, tried, taken, count, limit;
};

/* Proposes the changes of `parent` and one more. Among equal costs, the earlier proposal goes first. */
static void propose(struct queue *queue, const struct retry *parent, int position, int64_t cost) {
    int place = queue->count;
    while (place > queue->taken && cost < queue->retries[place - 1].cost) place--;
    if (place == queue->limit) return;
    queue->count = smaller(queue->count + 1, queue->limit);
    for (int i = queue->count - 1; i > place; i--) queue->retries[i] = queue->retries[i - 1];
    queue->retries[place] = *parent;
    queue->retries[place].cost = cost;
    queue->retries[place].changes = parent->changes + 1;
    queue->retries[place].positions[parent->changes] = (uint16_t)position;
}

/* The next retry, or null. When a wave has run, the next takes the cheapest proposals that cost less than `bound`. */
static const struct retry *next_retry(struct queue *queue, const struct dlscl_design *design, int64_t bound) {
    if (queue->tried == queue->taken) {
        const int size = design->wave_count ? design->waves[smaller(queue->waves++, design->wave_count - 1)] : 1;
        const int end = smaller(queue->taken + size, queue->count);
        while (queue->taken < end && queue->retries[queue->taken].cost < bound) queue->taken++;
    }
    return queue->tried < queue->taken ? queue->retries + queue->tried++ : NULL;
}

/* Turns channel LLRs into the leaf LLRs that `word` meets. Its partial sums are known, so a stage is one step. */
static void replay(int16_t *llrs, const struct word *word, int length, int16_t limit) {
    uint8_t sums[DLSCL_MOST_LENGTH];
    memcpy(sums, word->codeword, (size_t)length);
    for (int half = length / 2; half > 0; half /= 2)
        for (int start = 0; start < length; start += 2 * half)
            for (int i = start; i < start + half; i++) {
                const int16_t a = llrs[i], b = llrs[i + half];
                sums[i] ^= sums[i + half];
                llrs[i] = update_f(a, b);
                llrs[i + half] = update_g(a, b, sums[i], limit);
            }
}

/* Ranks the bits of the first attempt's best path by Q = min(|L|, clip) * beta, or else by |L|. */
static void propose_flips(const struct dlscl_model *model, const int16_t *llrs, const struct word *best,
                          const struct retry *first, struct queue *queue) {
    const struct dlscl_code *code = &model->code;
    const struct dlscl_table *table = code->table;
    int16_t leaves[DLSCL_MOST_LENGTH];
    int64_t metric = 0;

    memcpy(leaves, llrs, (size_t)code->length * sizeof *llrs);
    replay(leaves, best, code->length, (int16_t)limit_of(model->design->llr_bits));
    if (!table || !table->beta_entries) {
        for (int i = 0; i < code->length; i++)
            if (code->roles[i] == INFORMATION) propose(queue, first, i, magnitude(leaves[i]));
        return;
    }
    for (int i = 0; i < table->beta_entries; i++) {
        const struct dlscl_beta_entry *entry = table->beta + i;
        metric += (int64_t)entry->factor * smaller(magnitude(leaves[entry->position]), table->beta_clip);
        if (i + 1 == table->beta_entries || entry[1].candidate != entry->candidate) {
            propose(queue, first, entry->candidate, metric);
            metric = 0;
        }
    }
}

/* Proposes each fork behind the last inversion of the attempt that just `failed`. It costs
 *     that attempt's cost + the fork's gap + offsets[position] + the doubts of the forks passed since,
 * or in a search the absolute metric of the fork's best dropped candidate + offsets[position]. */
static void propose_inversions(const struct dlscl_model *model, const struct retry *failed, struct queue *queue) {
    const struct dlscl_list *list = &model->list;
    const struct dlscl_table *table = model->code.table;
    const int32_t *doubts = table && table->doubts ? table->doubts : model->design->untrained_doubts;
    const int after = failed->changes ? failed->positions[failed->changes - 1] : -1;
    int64_t cost = failed->cost;

    if (failed->changes == model->design->depth) return;
    for (int i = 0; i < list->forks; i++) {
        const int position = list->fork_positions[i], gap = list->fork_gaps[i];
        const int whole_gap = gap >> model->design->fraction_bits;
        int64_t own;
        if (position <= after) continue;
        if (whole_gap < DLSCL_DOUBT_ENTRIES) cost += doubts[whole_gap];
        own = model->design->search ? (int64_t)COST_SCALE * list->fork_dropped[i] : cost + COST_SCALE * gap;
        propose(queue, failed, position, own + (table && table->offsets ? table->offsets[position] : 0));
    }
}

static void run_retry(struct dlscl_model *model, const int16_t *llrs, const struct word *best,
                      const struct retry *retry) {
    struct change change = {NULL, 0, NULL, 0};
    uint8_t forced[DLSCL_MOST_LENGTH];
    if (model->design->nested) {
        change.inverted = retry->positions;
        change.inversions = retry->changes;
    } else {
        /* Follow the best path up to the position, flip that bit, and decode on. */
        change.forced = forced;
        change.forced_bits = retry->positions[0] + 1;
        memcpy(forced, best->bits, (size_t)change.forced_bits);
        forced[retry->positions[0]] ^= 1;
    }
    dlscl_attempt(model, llrs, &change);
}

/* ---- Judging an attempt ---- */

/* The rows that hold the message and its CRC at the code's `positions`. */
static const struct dlscl_row *carrier(const struct dlscl_model *model) {
    const struct dlscl_list *list = &model->list;
    return model->code.systematic ? list->sums : has_message_apart(&model->code) ? list->message : list->bits;
}

static void read_path(const struct dlscl_model *model, int path, struct word *word) {
    const struct dlscl_row *rows = carrier(model);
    for (int i = 0; i < model->code.message_bits; i++) word->message[i] = (uint8_t)rows[model->code.positions[i]].path[path];
    for (int i = 0; i < model->code.length; i++) {
        word->bits[i] = (uint8_t)model->list.bits[i].path[path];
        word->codeword[i] = (uint8_t)model->list.sums[i].path[path];
    }
}

/* Of the paths whose bits are set in `allowed`, the one with the best metric, or -1. Ties go to the lower slot. */
static int best_path(const struct dlscl_list *list, unsigned allowed) {
    int best = -1;
    for (int p = 0; p < list->paths; p++)
        if ((allowed >> p & 1) && (best < 0 || list->metrics[p] < list->metrics[best])) best = p;
    return best;
}

/* The best path that passes the CRC, or -1; and the RNTI that its CRC names. */
static int passing_path(const struct dlscl_model *model, int *rnti) {
    const struct dlscl_code *code = &model->code;
    const uint32_t checked = code->any_rnti ? ~(uint32_t)0xFFFF : UINT32_MAX;
    const struct dlscl_row *rows = carrier(model);
    uint32_t remainders[PATHS] = {0};
    unsigned passes = 0;
    int best;

    for (int i = 0; i < code->information_bits; i++) {
        const struct dlscl_row bits = rows[code->positions[i]];
        const uint32_t column = code->columns[i];
        for (int p = 0; p < PATHS; p++) remainders[p] ^= column & (uint32_t)-bits.path[p];
    }
    for (int p = 0; p < PATHS; p++) passes |= (unsigned)(((remainders[p] ^ code->remainder) & checked) == 0) << p;
    best = best_path(&model->list, passes);
    if (best >= 0) *rnti = code->rnti ^ (int)(remainders[best] ^ code->remainder);
    return best;
}

/* Decodes N `llrs` with at most `limit` retries. If no attempt passes, the result is the first one's best path. */
void dlscl_decode_block(struct dlscl_model *model, const int16_t *llrs, int limit, struct block *block) {
    const struct dlscl_design *design = model->design;
    const struct change unchanged = {NULL, 0, NULL, 0};
    const struct measures unmeasured = {0, 0};
    struct retry latest = {0, 0, {0}};
    struct guard guard = {NULL, 0, 0, 0, 0, 0, 0, 0};
    struct queue queue;
    struct word best, offered;
    const struct word *result;
    const struct retry *next;
    int64_t nearest = INT64_MAX; /* in a search, the absolute metric of the word on offer, as a cost */

    dlscl_attempt(model, llrs, &unchanged);
    read_path(model, best_path(&model->list, ~0u), &best);
    if (design->guard) guard = dlscl_calibrate(model, llrs, best.codeword);
    queue.waves = queue.tried = queue.taken = queue.count = 0;
    queue.limit = limit;
    block->passed = block->rnti = 0;

    for (;;) {
        /* An attempt offers one word, and a search takes it only if it is nearer than all before. If the guard
         * refuses it, the attempt has failed. */
        int rnti = 0;
        const int path = passing_path(model, &rnti);
        if (path >= 0 && dlscl_may_offer(model, path, queue.tried)) {
            const int64_t metric = (int64_t)COST_SCALE * (model->list.floor + model->list.metrics[path]);
            if (metric < nearest) {
                read_path(model, path, &offered);
                block->rnti = rnti;
                block->passed =
                    !design->guard || dlscl_plausible(model, dlscl_measure(&guard, offered.codeword), queue.tried);
                if (design->search) nearest = metric;
            }
        }
        if ((block->passed && !design->search) || queue.tried == limit) break;

        if (design->nested) {
            propose_inversions(model, &latest, &queue);
        } else if (queue.tried == 0) {
            propose_flips(model, llrs, &best, &latest, &queue);
        }
        if (!(next = next_retry(&queue, design, nearest))) break;
        latest = *next;
        block->flips[queue.tried - 1] = latest.positions[latest.changes - 1];
        run_retry(model, llrs, &best, &latest);
    }

    result = block->passed ? &offered : &best;
    block->retries = queue.tried;
    block->measures = design->guard ? dlscl_measure(&guard, result->codeword) : unmeasured;
    memcpy(block->message, result->message, (size_t)model->code.message_bits);
}
