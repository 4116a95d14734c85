/* From a control word to its code, by TS 38.212. */
#include "dlscl_internal.h"

enum channel { BCH, DCI, UCI, SCI1, SCI2, ILLEGAL };

enum {
    CRC6 = 0x21, /* clause 5.1, without the leading terms */
    CRC11 = 0x621,
    CRC24C = 0xB2B117,
    PRESET_ONES = 24,
    SHORTEST_MESSAGE = 12,
    LONGEST_INTERLEAVED = 164,
    PARITY_PERIOD = 5,
    LONGEST_CODE = 1024,
    SUBBLOCKS = 32
};

struct control {
    enum channel channel;
    int any_rnti, early_stop, retries, payload, coded, rnti;
};

static int field(uint64_t word, int shift, int bits) { return (int)(word >> shift & ((1u << bits) - 1)); }

static struct control unpack(uint64_t word) {
    static const enum channel coded_as_dci[] = {DCI, SCI1, SCI2, ILLEGAL};
    const int channel = field(word, 0, 2), options = field(word, 2, 6);
    struct control control;
    control.any_rnti = field(word, 4, 1);
    control.early_stop = field(word, 5, 1);
    control.retries = field(word, 8, 8);
    control.payload = field(word, 16, 16);
    control.coded = field(word, 32, 16);
    control.rnti = field(word, 48, 16);
    if (channel == DCI) {
        control.channel = coded_as_dci[field(word, 2, 2)];
        if (field(word, 6, 2) || (control.any_rnti && control.channel != DCI)) control.channel = ILLEGAL;
    } else {
        control.channel = options ? ILLEGAL : channel == BCH ? BCH : channel == UCI ? UCI : ILLEGAL;
    }
    return control;
}

static int is_allowed(const struct control *control) {
    const int a = control->payload, e = control->coded;
    switch (control->channel) {
        case BCH: return a == 32 && (e == 864 || e == 1386 || e == 1782);
        case DCI: return a >= 1 && a <= 140;
        case UCI: return a >= SHORTEST_MESSAGE && a <= DLSCL_MOST_PAYLOAD;
        case SCI1: return a >= SHORTEST_MESSAGE && a <= 140;
        case SCI2: return a >= SHORTEST_MESSAGE && a <= 140 && e <= 4096;
        default: return 0;
    }
}

static int ceil_log2(int value) {
    int bits = 0;
    while (1 << bits < value) bits++;
    return bits;
}

/* N (clause 5.3.1). */
static int mother_length(int k, int e, int uplink) {
    int n1 = ceil_log2(e);
    if (16 * e <= 9 << n1 && 16 * k < 9 * e) n1--;
    return 1 << larger(smaller(smaller(n1, ceil_log2(8 * k)), uplink ? 10 : 9), 5);
}

/* J(n): the codeword position at place `n` of the circular buffer (clause 5.4.1.1). */
static int buffer_position(const struct dlscl_nr_tables *tables, int length, int n) {
    const int piece = length / SUBBLOCKS;
    return tables->subblock_interleaver[n / piece] * piece + n % piece;
}

/* Fills `sources` with `e` places of the circular buffer from `begin` on (clause 5.4.1.2). The channel interleaver
 * writes them into the rows of a triangle and reads its columns (clause 5.4.1.3). */
static void select_bits(struct dlscl_code *code, const struct dlscl_nr_tables *tables, int begin, int e,
                        int interleaved) {
    int side = interleaved ? 1 : e, sent = 0; /* a triangle that holds all bits in its first row changes nothing */
    while (side * (side + 1) / 2 < e) side++;
    for (int column = 0; column < side; column++)
        for (int row = 0, bit = column; row < side - column && bit < e; bit += side - row++)
            code->sources[sent++] = (uint16_t)buffer_position(tables, code->length, (begin + bit) % code->length);
}

static int ones_in(int value) { return value ? (value & 1) + ones_in(value >> 1) : 0; }

/* Gives the most reliable positions that are not `barred` their roles (clause 5.3.1.2). Of the parity-check bits,
 * one may be `light`: it sits on the most reliable row of minimum weight. The others take the least reliable. */
static int allocate(struct dlscl_code *code, const struct dlscl_nr_tables *tables, const uint8_t *barred,
                    int parity_bits, int light) {
    const int k = code->information_bits;
    int chosen = 0, lightest = -1;
    for (int rank = LONGEST_CODE - 1; rank >= 0 && chosen < k + parity_bits; rank--) {
        const int position = tables->reliability[rank];
        if (position >= code->length || barred[position]) continue;
        if (light && chosen < k && (lightest < 0 || ones_in(position) < ones_in(lightest))) lightest = position;
        code->roles[position] = chosen++ < k + light ? INFORMATION : PARITY_CHECK;
    }
    if (lightest >= 0) code->roles[lightest] = PARITY_CHECK;
    return chosen == k + parity_bits;
}

/* The information positions take the K bits in order, or as the input interleaver has them (clause 5.3.1.1). */
static void place_bits(struct dlscl_code *code, const struct dlscl_nr_tables *tables, int interleaved) {
    const int unused = LONGEST_INTERLEAVED - code->information_bits;
    int next = 0;
    for (int position = 0; position < code->length; position++) {
        if (code->roles[position] != INFORMATION) continue;
        while (interleaved && tables->input_interleaver[next] < unused) next++;
        code->positions[interleaved ? tables->input_interleaver[next] - unused : next] = (uint16_t)position;
        next++;
    }
}

/* The first learned table with the same channel field, A and E. As in the RTL's directory, a DCI and the SCIs of its
 * sizes share one, since they have the same frozen set. */
static const struct dlscl_table *table_of(const struct dlscl_design *design, uint64_t word) {
    const uint64_t key = UINT64_C(0x0000FFFFFFFF0003);
    for (int i = 0; i < design->table_count; i++)
        if (((design->tables[i].control ^ word) & key) == 0) return design->tables + i;
    return NULL;
}

/* `code` starts as zeros. */
int dlscl_nr_code(struct dlscl_code *code, const struct dlscl_design *design, uint64_t word) {
    const struct control control = unpack(word);
    const int a = control.payload, uplink = control.channel == UCI;
    const int is_short = uplink && a < 20, parity_bits = is_short ? 3 : 0;
    uint8_t barred[LONGEST_CODE] = {0};
    int k, e, n, punctured;

    if (!is_allowed(&control)) return DLSCL_ERROR_CONTROL;
    code->payload_bits = a;
    code->coded_bits = control.coded;
    code->segments = uplink && (a >= 1013 || (a >= 360 && control.coded >= 1088)) ? 2 : 1; /* clause 6.3.1.2.1 */
    code->filler_bits = a % code->segments;
    code->padding_bits = larger(SHORTEST_MESSAGE - a, 0);
    code->message_bits = (code->filler_bits + a + code->padding_bits) / code->segments;
    code->information_bits = k = code->message_bits + (!uplink ? 24 : is_short ? 6 : 11);
    e = control.coded / code->segments;
    if (e > DLSCL_MOST_BLOCK_CODED || k + parity_bits > e) return DLSCL_ERROR_CONTROL;
    code->length = n = mother_length(k, e, uplink);

    /* Puncturing leaves out the start of the circular buffer, and shortening its end. Either way the same positions
     * of u are frozen, and with puncturing the first ones too (clause 5.4.1.1). */
    punctured = e < n && 16 * k <= 7 * e;
    for (int i = 0; i < n - e; i++) {
        const int position = buffer_position(design->nr, n, punctured ? i : e + i);
        barred[position] = 1;
        code->shortened[position] = !punctured;
    }
    for (int i = 0; punctured && i < (4 * e >= 3 * n ? 3 * n / 4 - e / 2 : 9 * n / 16 - e / 4); i++) barred[i] = 1;
    select_bits(code, design->nr, punctured ? n - e : 0, e, uplink || control.channel == SCI2);
    if (!allocate(code, design->nr, barred, parity_bits, is_short && e - k + 3 > 192)) return DLSCL_ERROR_CONTROL;
    place_bits(code, design->nr, !uplink);

    /* The ones in front of a DCI or an SCI, and the RNTI on the last 16 bits of a DCI's CRC, only add a constant. */
    code->has_rnti = control.channel == DCI;
    code->rnti = code->has_rnti ? control.rnti : 0;
    code->remainder = dlscl_crc_columns(code, !uplink ? CRC24C : is_short ? CRC6 : CRC11,
                                        uplink || control.channel == BCH ? 0 : PRESET_ONES);
    code->remainder ^= (uint32_t)code->rnti;
    code->has_parity = is_short;
    code->taps = is_short ? 1u << (PARITY_PERIOD - 1) : 0;
    for (int i = 0; i < n; i++) code->precoded[i] = code->roles[i] == PARITY_CHECK;
    code->any_rnti = control.any_rnti;
    code->stops_early = control.early_stop;
    code->retries = smaller(control.retries, dlscl_retry_limit(design, control.any_rnti));
    code->table = table_of(design, word);
    return DLSCL_OK;
}
