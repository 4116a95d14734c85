/* What every code needs: the polar transform, the CRC, the nodes of its tree, and its encoder. */
#include <string.h>

#include "dlscl_internal.h"

/* x = u G, with no bit reversal. It is its own inverse. */
void dlscl_transform(uint8_t *bits, int length) {
    for (int half = 1; half < length; half *= 2)
        for (int start = 0; start < length; start += 2 * half)
            for (int i = start; i < start + half; i++) bits[i] ^= bits[i + half];
}

/* A CRC is linear: each bit of a block adds a power of x, modulo the polynomial, to the block's remainder.
 * Fills in those columns, and returns what `leading_ones` in front of the block would add. */
uint32_t dlscl_crc_columns(struct dlscl_code *code, uint32_t polynomial, int leading_ones) {
    const uint64_t leading_term = (uint64_t)1 << (code->information_bits - code->message_bits);
    uint64_t power = 1;
    uint32_t constant = 0;
    for (int i = code->information_bits - 1; i >= -leading_ones; i--, power <<= 1) {
        if (power & leading_term) power ^= leading_term | polynomial;
        if (i >= 0) {
            code->columns[i] = (uint32_t)power;
        } else {
            constant ^= (uint32_t)power;
        }
    }
    return constant;
}

static enum kind classify(const struct dlscl_code *code, const struct dlscl_design *design, int position, int size) {
    const uint8_t *roles = code->roles + position;
    const int first = roles[0] == INFORMATION, last = roles[size - 1] == INFORMATION;
    int free_bits = 0;

    if (size > design->node_size || size == code->length) return SPLIT;
    for (int i = 0; i < size; i++) {
        if (roles[i] == PARITY_CHECK) return size == 1 ? PARITY : SPLIT;
        free_bits += roles[i] == INFORMATION;
    }
    if (size <= design->repetition_size && free_bits == last) return last ? REPETITION : RATE0;
    /* A code with 5G's parity-check bits has neither of these two. */
    if (code->has_parity || free_bits - first != size - 1) return SPLIT;
    if (first) return RATE1;
    return size > 2 ? SPC : SPLIT;
}

void dlscl_classify_nodes(struct dlscl_code *code, const struct dlscl_design *design) {
    for (int size = 1; size <= code->length; size *= 2)
        for (int position = 0; position < code->length; position += size)
            code->nodes[(code->length + position) / size] = (uint8_t)classify(code, design, position, size);
}

static int reversed_index(int index, int length) {
    int reversed = 0;
    for (int bit = 1; bit < length; bit *= 2) reversed = 2 * reversed + ((index & bit) != 0);
    return reversed;
}

/* What a register that starts at `start` adds to the CRC of the message, and so to a good block's remainder. */
static uint32_t crc_offset(const struct dlscl_code *code, uint32_t polynomial, uint32_t start) {
    const uint64_t leading_term = (uint64_t)1 << (code->information_bits - code->message_bits);
    uint64_t state = start;
    for (int i = 0; i < code->message_bits; i++) {
        state <<= 1;
        if (state & leading_term) state ^= leading_term | polynomial;
    }
    return (uint32_t)state;
}

/* Fills in the bits that are sent and the shortened positions. Returns whether the design's pattern is legal. */
static int match_rate(struct dlscl_code *code, const struct dlscl_design *design) {
    code->coded_bits = design->sources ? design->coded_bits : code->length;
    if (code->coded_bits < 1 || code->coded_bits > DLSCL_MOST_CODED) return 0;
    memset(code->shortened, design->shortens != 0, (size_t)code->length);
    for (int i = 0; i < code->coded_bits; i++) {
        const int unmatched = design->bit_reversed ? reversed_index(i, code->length) : i;
        const int position = design->sources ? design->sources[i] : unmatched;
        if (position >= code->length) return 0;
        code->sources[i] = (uint16_t)position;
        code->shortened[position] = 0;
    }
    return 1;
}

/* The payload, then its CRC, on the design's positions in ascending order. `code` starts as zeros. */
int dlscl_fixed_code(struct dlscl_code *code, const struct dlscl_design *design) {
    const int length = design->length, crc_bits = design->crc_bits;

    if (length < 8 || length > DLSCL_MOST_LENGTH || (length & (length - 1)) || !design->information)
        return DLSCL_ERROR_DESIGN;
    if (crc_bits < 0 || crc_bits > 32 || (uint64_t)(design->crc_polynomial | design->crc_init) >> crc_bits)
        return DLSCL_ERROR_DESIGN;
    if (design->payload_bits < 1 || design->payload_bits > length - crc_bits) return DLSCL_ERROR_DESIGN;

    code->segments = 1;
    code->length = length;
    code->payload_bits = code->message_bits = design->payload_bits;
    code->information_bits = design->payload_bits + crc_bits;
    code->systematic = design->systematic;
    code->retries = design->retries;
    code->table = design->table_count ? design->tables : NULL;
    for (int i = 0; i < code->information_bits; i++) {
        const uint16_t position = design->information[i];
        if (position >= length || (i > 0 && position <= design->information[i - 1])) return DLSCL_ERROR_DESIGN;
        code->positions[i] = position;
        code->roles[position] = INFORMATION;
    }
    dlscl_crc_columns(code, design->crc_polynomial, 0);
    code->remainder = crc_offset(code, design->crc_polynomial, design->crc_init);
    if (!match_rate(code, design) || (design->precoder && design->systematic)) return DLSCL_ERROR_DESIGN;
    code->taps = design->precoder;
    for (int i = 0; i < length; i++) code->precoded[i] = !code->shortened[i]; /* those must stay zero */
    return DLSCL_OK;
}

/* The N bits of the codeword for a block's `message`. */
void dlscl_encode_block(const struct dlscl_code *code, const uint8_t *message, uint8_t *codeword) {
    uint32_t crc = code->remainder;
    uint32_t state = 0;

    memset(codeword, 0, (size_t)code->length);
    for (int i = 0; i < code->message_bits; i++) {
        codeword[code->positions[i]] = message[i];
        if (message[i]) crc ^= code->columns[i];
    }
    for (int i = code->information_bits - 1; i >= code->message_bits; i--, crc >>= 1)
        codeword[code->positions[i]] = crc & 1;
    for (int i = 0; code->taps && i < code->length; i++) codeword[i] = (uint8_t)precode(code, &state, i, codeword[i], 0);
    if (code->systematic) {
        /* A first pass finds the u whose codeword shows these bits. */
        dlscl_transform(codeword, code->length);
        for (int i = 0; i < code->length; i++) codeword[i] &= code->roles[i] == INFORMATION;
    }
    dlscl_transform(codeword, code->length);
}
