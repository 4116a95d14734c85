/* The model's functions: checking their arguments, and the way from a frame to its blocks and back. */
#include <string.h>

#include "dlscl_internal.h"

static int within(int value, int least, int most) { return value >= least && value <= most; }

static int has_legal_waves(const struct dlscl_design *design) {
    if (design->wave_count < 0 || (design->wave_count && !design->waves)) return 0;
    for (int i = 0; i < design->wave_count; i++)
        if (!design->waves[i]) return 0;
    return 1;
}

static int is_in_range(const struct dlscl_design *design) {
    return has_legal_waves(design) && (design->nested || !design->search) &&
           within(design->list_size, 1, DLSCL_MOST_PATHS) && within(design->retries, 0, DLSCL_MOST_RETRIES) &&
           within(design->depth, 1, DLSCL_MOST_DEPTH) && within(design->node_size, 1, DLSCL_MOST_NODE_SIZE) &&
           design->repetition_size >= 1 && design->rate1_forks >= 0 && design->spc_forks >= 0 &&
           within(design->channel_bits, 2, 15) && within(design->input_bits, design->channel_bits, 15) &&
           within(design->llr_bits, design->channel_bits, 15) && within(design->fraction_bits, 0, 12) &&
           within(design->metric_bits, 2, 16) && design->table_count >= 0 && (design->tables || !design->table_count);
}

/* Whether the code's learned table, if it has one, was made for it. */
static int table_fits(const struct dlscl_code *code) {
    const struct dlscl_table *table = code->table;
    if (!table) return 1;
    if (table->beta_entries < 0 || (table->beta_entries && !table->beta)) return 0;
    for (int i = 0; i < table->beta_entries; i++) {
        const struct dlscl_beta_entry *entry = table->beta + i;
        if (entry->candidate >= code->length || entry->position >= code->length) return 0;
        if (code->roles[entry->candidate] != INFORMATION) return 0;
    }
    return !table->offsets || table->offset_count == code->length;
}

/* Sets up the design's fixed code, or the 5G code of `control`. After an error the code's length is 0. */
static int set_up(struct dlscl_model *model, uint64_t control) {
    struct dlscl_code *code = &model->code;
    int error;
    memset(code, 0, sizeof *code);
    error = model->design->nr ? dlscl_nr_code(code, model->design, control) : dlscl_fixed_code(code, model->design);
    if (!error && !table_fits(code)) error = DLSCL_ERROR_DESIGN;
    if (!error && model->design->search && !(code->table && code->table->offsets)) error = DLSCL_ERROR_DESIGN;
    if (error) {
        memset(code, 0, sizeof *code);
    } else {
        dlscl_classify_nodes(code, model->design);
    }
    return error;
}

int dlscl_init(struct dlscl_model *model, const struct dlscl_design *design) {
    if (!model) return DLSCL_ERROR_ARGUMENT;
    memset(model, 0, sizeof *model);
    if (!design) return DLSCL_ERROR_ARGUMENT;
    if (!is_in_range(design)) return DLSCL_ERROR_DESIGN;
    model->design = design;
    return set_up(model, design->control);
}

int dlscl_select(struct dlscl_model *model, uint64_t control) {
    if (!model) return DLSCL_ERROR_ARGUMENT;
    return model->design && model->design->nr ? set_up(model, control) : DLSCL_ERROR_DESIGN;
}

static int check_code(const struct dlscl_model *model, size_t coded_bits) {
    if (!model->code.length) return model->design && model->design->nr ? DLSCL_ERROR_CONTROL : DLSCL_ERROR_DESIGN;
    return coded_bits == (size_t)model->code.coded_bits ? DLSCL_OK : DLSCL_ERROR_LENGTH;
}

/* Rate recovery: the N channel LLRs of a block. Repeats are summed without loss, then rounded to the channel's step
 * with halves away from zero, and saturated. A punctured bit is 0, and a shortened bit surely 0. */
static void recover(const struct dlscl_model *model, const int16_t *lanes, int16_t *llrs) {
    const struct dlscl_code *code = &model->code;
    const int input_limit = limit_of(model->design->input_bits), limit = limit_of(model->design->channel_bits);
    const int shift = model->design->input_bits - model->design->channel_bits;
    const int sent = code->coded_bits / code->segments;
    int32_t totals[DLSCL_MOST_LENGTH];

    memset(totals, 0, (size_t)code->length * sizeof *totals);
    for (int i = 0; i < sent; i++) totals[code->sources[i]] += saturate(lanes[i], input_limit);
    for (int i = 0; i < code->length; i++) {
        const int size = smaller((magnitude(totals[i]) + (1 << shift >> 1)) >> shift, limit);
        llrs[i] = (int16_t)(code->shortened[i] ? limit : totals[i] < 0 ? -size : size);
    }
}

static int is_silent(const int16_t *lanes, int count) {
    for (int i = 0; i < count; i++)
        if (lanes[i]) return 0;
    return 1;
}

/* Where bit `index` of a block's message lies in the payload. Filler and padding lie outside it. */
static int payload_index(const struct dlscl_code *code, int segment, int index) {
    return segment * code->message_bits + index - code->filler_bits;
}

static void add_block(const struct dlscl_code *code, int segment, const struct block *block,
                      struct dlscl_result *result) {
    for (int i = 0; i < code->message_bits; i++) {
        const int index = payload_index(code, segment, i);
        if (within(index, 0, code->payload_bits - 1)) {
            result->payload[index] = block->message[i];
        } else if (block->message[i]) {
            result->crc_ok = 0;
        }
    }
    for (int i = 0; i < block->retries; i++) result->flips[result->attempts++ - 1] = block->flips[i];
    result->crc_ok &= block->passed;
    result->margin = segment ? smaller(result->margin, block->measures.margin) : block->measures.margin;
    result->gap = larger(result->gap, block->measures.gap);
    result->rnti = block->rnti;
}

int dlscl_decode(struct dlscl_model *model, const int16_t *llrs, size_t count, struct dlscl_result *result) {
    const struct dlscl_code *code;
    int error, sent, limit;

    if (result) memset(result, 0, sizeof *result);
    if (!model || !llrs || !result) return DLSCL_ERROR_ARGUMENT;
    if ((error = check_code(model, count)) != DLSCL_OK) return error;
    code = &model->code;
    sent = code->coded_bits / code->segments; /* the spare bit of an odd E is ignored */

    /* A block of nothing but zeros would decode to zeros, which pass most CRCs. */
    for (int segment = 0; segment < code->segments; segment++) result->erased |= is_silent(llrs + segment * sent, sent);
    limit = result->erased ? 0 : code->retries;
    result->payload_bits = code->payload_bits;
    result->crc_ok = !result->erased;
    result->attempts = 1;
    for (int segment = 0; segment < code->segments; segment++) {
        int16_t channel[DLSCL_MOST_LENGTH];
        struct block block;
        recover(model, llrs + segment * sent, channel);
        dlscl_decode_block(model, channel, limit, &block);
        add_block(code, segment, &block, result);
        result->hit_limit |= model->design->search && limit > 0 && block.retries == limit;
    }

    if (!result->crc_ok) result->rnti = 0;
    /* The RTL may cut this attempt short, so it never shows the word. */
    if (!result->crc_ok && code->stops_early && limit == 0) {
        memset(result->payload, 0, sizeof result->payload);
        result->margin = result->gap = 0;
    }
    return DLSCL_OK;
}

int dlscl_encode(const struct dlscl_model *model, const uint8_t *payload, size_t payload_bits, uint8_t *coded,
                 size_t coded_bits) {
    const struct dlscl_code *code;
    int error, sent;

    if (!model || !payload || !coded) return DLSCL_ERROR_ARGUMENT;
    if ((error = check_code(model, coded_bits)) != DLSCL_OK) return error;
    code = &model->code;
    if (payload_bits != (size_t)code->payload_bits) return DLSCL_ERROR_LENGTH;
    for (size_t i = 0; i < payload_bits; i++)
        if (payload[i] > 1) return DLSCL_ERROR_ARGUMENT;

    sent = code->coded_bits / code->segments;
    coded[coded_bits - 1] = 0; /* the spare bit of an odd E */
    for (int segment = 0; segment < code->segments; segment++) {
        uint8_t message[DLSCL_MOST_LENGTH], codeword[DLSCL_MOST_LENGTH];
        for (int i = 0; i < code->message_bits; i++) {
            const int index = payload_index(code, segment, i);
            message[i] = within(index, 0, code->payload_bits - 1) ? payload[index] : 0;
        }
        dlscl_encode_block(code, message, codeword);
        for (int i = 0; i < sent; i++) coded[segment * sent + i] = codeword[code->sources[i]];
    }
    return DLSCL_OK;
}

const char *dlscl_error_text(int error) {
    switch (error) {
        case DLSCL_OK: return "no error";
        case DLSCL_ERROR_ARGUMENT: return "a pointer is null, or a payload bit is neither 0 nor 1";
        case DLSCL_ERROR_DESIGN: return "the design is missing, out of range, or takes no control word";
        case DLSCL_ERROR_CONTROL: return "the control word is illegal";
        case DLSCL_ERROR_LENGTH: return "the frame's length does not match the code";
        default: return "no such error code";
    }
}
