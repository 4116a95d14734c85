/* The bit-accurate model of a dlscl decoder, in C99. It also compiles as C++.
 *
 * The source is the same for every decoder: a `struct dlscl_design` says which one it models. It allocates nothing and
 * has no global state, so each thread or instance needs only a `struct dlscl_model` of its own.
 *
 *     static struct dlscl_model model;
 *     struct dlscl_result result;
 *     if (dlscl_init(&model, &design) != DLSCL_OK) ...
 *     if (dlscl_decode(&model, llrs, count, &result) != DLSCL_OK) ...
 */
#ifndef DLSCL_MODEL_H
#define DLSCL_MODEL_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum {
    DLSCL_MOST_STAGES = 12,
    DLSCL_MOST_LENGTH = 1 << DLSCL_MOST_STAGES, /* N */
    DLSCL_MOST_PAYLOAD = 1706,                  /* A of a 5G frame. That of a fixed code is at most N */
    DLSCL_MOST_BLOCK_CODED = 8192,              /* E of one 5G block */
    DLSCL_MOST_CODED = 16385,                   /* E of a frame */
    DLSCL_MOST_PATHS = 8,
    DLSCL_MOST_NODE_SIZE = 64,
    DLSCL_MOST_RETRIES = 64, /* of one block */
    DLSCL_MOST_DEPTH = 8,
    DLSCL_DOUBT_ENTRIES = 16
};

/* What each function returns. A frame that fails its CRC is a result, not an error. */
enum {
    DLSCL_OK = 0,
    DLSCL_ERROR_ARGUMENT = -1, /* a null pointer, or a payload bit that is neither 0 nor 1 */
    DLSCL_ERROR_DESIGN = -2,   /* the design is out of range, or the model has none */
    DLSCL_ERROR_CONTROL = -3,  /* the control word is illegal: the RTL's control_error */
    DLSCL_ERROR_LENGTH = -4    /* a count does not match the code: the RTL's length_error */
};

/* ---- The design: constant data, which `dlscl generate` writes ---- */

/* An entry of the sparse matrix beta. Both indices are positions in u. */
struct dlscl_beta_entry {
    uint16_t candidate; /* the bit whose metric this entry adds to */
    uint16_t position;  /* the bit whose |L| it multiplies */
    int32_t factor;
};

/* What ranks the retries of one code. */
struct dlscl_table {
    uint64_t control; /* 5G: a control word that selects the code */

    /* For flips: sorted by candidate. With no entries, every information bit is ranked by its |L|. */
    const struct dlscl_beta_entry *beta;
    int beta_entries;
    int beta_clip; /* the largest |L| that enters the product */

    /* For nested retries, in quarters of a metric step. Null means zeros, and the design's untrained doubts. */
    const int32_t *offsets; /* for each position in u */
    int offset_count;
    const int32_t *doubts; /* DLSCL_DOUBT_ENTRIES, by the gap in whole LLR units */
};

/* The three tables of TS 38.212. */
struct dlscl_nr_tables {
    uint16_t reliability[1024];       /* Table 5.3.1.2-1, least reliable first */
    uint8_t input_interleaver[164];   /* Table 5.3.1.1-1 */
    uint8_t subblock_interleaver[32]; /* Table 5.4.1.1-1 */
};

/* The names are those of the design file's keys. */
struct dlscl_design {
    /* A fixed code. */
    int length;
    int payload_bits;
    int crc_bits;
    uint32_t crc_polynomial;     /* without its leading term */
    const uint16_t *information; /* the ascending positions of the payload bits and then the CRC bits */
    int systematic;              /* those are positions of the codeword, not of u */
    int bit_reversed;            /* the codeword is sent in bit-reversed order */

    /* Or, where `nr` is not null, every 5G code. */
    const struct dlscl_nr_tables *nr;
    uint64_t control; /* the code that `dlscl_init` selects */

    int list_size;
    int retries;
    int nested; /* 0: a retry flips a bit of the best path. 1: it inverts the pruning at up to `depth` forks */
    int depth;
    int node_size, repetition_size, rate1_forks, spc_forks;
    int guard;

    int input_bits, channel_bits, fraction_bits, llr_bits, metric_bits;

    const struct dlscl_table *tables; /* a fixed code uses the first; a 5G code its own, if there is one */
    int table_count;
    int32_t untrained_doubts[DLSCL_DOUBT_ENTRIES];

    /* More of a fixed code. Zeros leave each feature out. */
    uint32_t crc_init;       /* the CRC register's start value */
    const uint16_t *sources; /* rate matching: the codeword position of each bit sent. It overrides `bit_reversed` */
    int coded_bits;          /* E, the number of `sources` */
    int shortens;            /* the positions that are never sent are known to be zero, not punctured */
    uint32_t precoder;       /* a PAC code's taps: bit j is that with a delay of j + 1 */

    /* More of nested retries. */
    const uint8_t *waves; /* their sizes, the last one repeating. With none, retries go one at a time */
    int wave_count;
    int search; /* they look for the nearest codeword. Each code then needs a table with offsets */
};

/* ---- The result of a frame: what the RTL shows on its ports ---- */

struct dlscl_result {
    int payload_bits;
    uint8_t payload[DLSCL_MOST_LENGTH];  /* a bit in each byte */
    int crc_ok;                          /* it passed the CRC and the guard, and its padding is zero */
    int erased;                          /* every LLR of a block was zero */
    int attempts;                        /* one, plus the retries of all its blocks */
    int flips[2 * DLSCL_MOST_RETRIES];   /* the position in u that each retry changed last: trace_position */
    int margin, gap;                     /* the guard's measures, in sixteenths of a bit; 0 with no guard */
    int rnti;                            /* the RNTI that a good DCI's CRC names, else 0 */
    int hit_limit;                       /* a search used all the retries of a block */
};

/* ---- The model's memory. Callers may read `code`, and should leave the rest alone ---- */

/* The selected code. A frame is `segments` blocks of it. */
struct dlscl_code {
    int payload_bits, coded_bits; /* A and E, of the frame */
    int segments;
    int length;           /* N */
    int information_bits; /* K: the message and its CRC */
    int message_bits;     /* a block's share of the payload, with the filler before it and the padding after it */
    int filler_bits, padding_bits;
    int systematic, has_parity, has_rnti, any_rnti, stops_early;
    int rnti;
    int retries;
    const struct dlscl_table *table;

    uint8_t roles[DLSCL_MOST_LENGTH];      /* of each bit of u: frozen, information or parity check */
    uint16_t positions[DLSCL_MOST_LENGTH]; /* of the message's bits and then the CRC's: in u, v or the codeword */
    uint32_t columns[DLSCL_MOST_LENGTH];   /* what each of those bits adds to the CRC's remainder */
    uint32_t remainder;                    /* of a good block */
    uint8_t nodes[2 * DLSCL_MOST_LENGTH];  /* the kind of each subtree, at (N + position) / size */

    uint32_t taps;                       /* of the precoder's shift register; 0 if there is none */
    uint8_t precoded[DLSCL_MOST_LENGTH]; /* the positions of u that its output is added to */

    uint16_t sources[DLSCL_MOST_CODED];   /* the codeword position of each bit that a block sends */
    uint8_t shortened[DLSCL_MOST_LENGTH]; /* 1 where the codeword is known to be zero, and is not sent */
};

/* One value for each path. Loops over a row have a constant length, which lets a compiler vectorise them. */
struct dlscl_row {
    int16_t path[DLSCL_MOST_PATHS];
};

/* The state of an attempt. */
struct dlscl_list {
    struct dlscl_row llrs[2 * DLSCL_MOST_LENGTH]; /* the input of a subtree of `size` bits starts at llrs[size] */
    struct dlscl_row sums[DLSCL_MOST_LENGTH];     /* partial sums; in the end, the codewords */
    struct dlscl_row bits[DLSCL_MOST_LENGTH];     /* in the end, u */
    struct dlscl_row message[DLSCL_MOST_LENGTH];  /* in the end, v of a precoded code */
    uint32_t registers[DLSCL_MOST_PATHS];         /* of the precoder */
    int32_t metrics[DLSCL_MOST_PATHS];
    int paths;

    int forks; /* of a full list that were not inverted, each with its name and its gap */
    uint16_t fork_positions[DLSCL_MOST_LENGTH];
    int32_t fork_gaps[DLSCL_MOST_LENGTH];
    int32_t fork_dropped[DLSCL_MOST_LENGTH]; /* the absolute metric of its best dropped candidate */
    int32_t floor;                           /* all that the nodes have taken off the metrics */
};

struct dlscl_model {
    const struct dlscl_design *design;
    struct dlscl_code code;
    struct dlscl_list list;
};

/* ---- The functions ---- */

/* Makes `model` a model of `design`, which must outlive it, and selects the design's own code. */
int dlscl_init(struct dlscl_model *model, const struct dlscl_design *design);

/* 5G only: selects the code, RNTI and retry limit of a control word, as s_axis_tuser does.
 * After an illegal word the model has no code, and refuses frames until a legal one is selected. */
int dlscl_select(struct dlscl_model *model, uint64_t control);

/* Decodes the `count` = E lane values of one frame. Like the RTL, it saturates those beyond the input's width. */
int dlscl_decode(struct dlscl_model *model, const int16_t *llrs, size_t count, struct dlscl_result *result);

/* Encodes A payload bits into E coded bits, a bit in each byte. */
int dlscl_encode(const struct dlscl_model *model, const uint8_t *payload, size_t payload_bits, uint8_t *coded,
                 size_t coded_bits);

/* What an error code means, in a few words. */
const char *dlscl_error_text(int error);

#ifdef __cplusplus
}
#endif
#endif
