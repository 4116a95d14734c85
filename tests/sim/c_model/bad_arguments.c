/* Misuses the model of a 5G design in every way that it promises to refuse, and prints the line of a wrong answer. */
#include <stdio.h>
#include <string.h>

#include "dlscl_decoder_design.h"

#define EXPECT(wanted, call) (failures += (call) != (wanted) && printf("line %d\n", __LINE__))
#define CONTROL(channel, a, e) ((uint64_t)(e) << 32 | (uint64_t)(a) << 16 | 0xff00 | (channel))
#define REFUSED(base, field, value) \
    (changed = (base), changed.field = (value), EXPECT(DLSCL_ERROR_DESIGN, dlscl_init(&model, &changed)))

int main(void) {
    static struct dlscl_model model;
    static int16_t llrs[DLSCL_MOST_CODED];
    static uint8_t payload[DLSCL_MOST_PAYLOAD], coded[DLSCL_MOST_CODED];
    static const uint16_t sorted[] = {5, 6, 7}, twice[] = {5, 5, 7}, beyond[] = {5, 6, 8};
    static const struct dlscl_beta_entry frozen = {0, 5, 1}, outside = {5, 8, 1};
    static const int32_t offsets[4] = {0};
    const struct dlscl_table misfits[] = {
        {0, &frozen, 1, 9, NULL, 0, NULL}, {0, &outside, 1, 9, NULL, 0, NULL}, {0, NULL, 0, 0, offsets, 4, NULL}};
    const struct dlscl_design nr = dlscl_decoder_design;
    struct dlscl_design fixed = nr, changed;
    struct dlscl_result result;
    int failures = 0;

    EXPECT(DLSCL_ERROR_DESIGN, dlscl_decode(&model, llrs, 64, &result));
    EXPECT(DLSCL_ERROR_DESIGN, dlscl_select(&model, CONTROL(2, 20, 64)));
    EXPECT(DLSCL_ERROR_ARGUMENT, dlscl_init(NULL, &nr));
    EXPECT(DLSCL_ERROR_ARGUMENT, dlscl_init(&model, NULL));
    EXPECT(DLSCL_ERROR_ARGUMENT, dlscl_select(NULL, 0));
    EXPECT(DLSCL_OK, dlscl_init(&model, &nr));
    EXPECT(DLSCL_OK, dlscl_select(&model, CONTROL(2, 20, 64)));
    EXPECT(DLSCL_ERROR_ARGUMENT, dlscl_decode(NULL, llrs, 64, &result));
    EXPECT(DLSCL_ERROR_ARGUMENT, dlscl_decode(&model, NULL, 64, &result));
    EXPECT(DLSCL_ERROR_ARGUMENT, dlscl_decode(&model, llrs, 64, NULL));
    EXPECT(DLSCL_ERROR_LENGTH, dlscl_decode(&model, llrs, 63, &result));
    EXPECT(DLSCL_ERROR_LENGTH, dlscl_decode(&model, llrs, ((size_t)1 << 31 << 1) + 65, &result));
    EXPECT(DLSCL_ERROR_ARGUMENT, dlscl_encode(&model, NULL, 20, coded, 64));
    EXPECT(DLSCL_ERROR_LENGTH, dlscl_encode(&model, payload, 21, coded, 64));
    EXPECT(DLSCL_ERROR_LENGTH, dlscl_encode(&model, payload, 20, coded, 65));
    payload[19] = 2;
    EXPECT(DLSCL_ERROR_ARGUMENT, dlscl_encode(&model, payload, 20, coded, 64));

    /* An illegal word must not leave the code before it in force, nor an error the result before it. */
    EXPECT(DLSCL_ERROR_CONTROL, dlscl_select(&model, CONTROL(3, 20, 64)));
    result.crc_ok = 1;
    EXPECT(DLSCL_ERROR_CONTROL, dlscl_decode(&model, llrs, 64, &result));
    EXPECT(0, result.crc_ok);

    /* The largest frame, at the ends of the lanes' range. */
    for (int i = 0; i < DLSCL_MOST_PAYLOAD; i++) payload[i] = i % 3 == 0;
    EXPECT(DLSCL_OK, dlscl_select(&model, CONTROL(2, DLSCL_MOST_PAYLOAD, DLSCL_MOST_CODED)));
    EXPECT(DLSCL_OK, dlscl_encode(&model, payload, DLSCL_MOST_PAYLOAD, coded, DLSCL_MOST_CODED));
    for (int i = 0; i < DLSCL_MOST_CODED; i++) llrs[i] = coded[i] ? INT16_MIN : INT16_MAX;
    EXPECT(DLSCL_OK, dlscl_decode(&model, llrs, DLSCL_MOST_CODED, &result));
    EXPECT(1, result.crc_ok && !memcmp(result.payload, payload, sizeof payload));

    fixed.nr = NULL, fixed.length = 8, fixed.payload_bits = 3, fixed.information = sorted;
    EXPECT(DLSCL_OK, dlscl_init(&model, &fixed));
    EXPECT(DLSCL_ERROR_DESIGN, dlscl_select(&model, CONTROL(2, 20, 64)));
    REFUSED(nr, list_size, 9);
    REFUSED(nr, retries, 65);
    REFUSED(nr, depth, 9);
    REFUSED(nr, node_size, 128);
    REFUSED(nr, llr_bits, 16);
    REFUSED(nr, input_bits, 2);
    REFUSED(nr, metric_bits, 17);
    REFUSED(nr, table_count, 1);
    REFUSED(fixed, length, 12);
    REFUSED(fixed, length, 8192);
    REFUSED(fixed, crc_init, 1);
    REFUSED(fixed, sources, sorted); /* with no coded bits */
    REFUSED(fixed, payload_bits, 9);
    REFUSED(fixed, crc_bits, 33);
    REFUSED(fixed, crc_polynomial, 1);
    REFUSED(fixed, information, NULL);
    REFUSED(fixed, information, twice);
    REFUSED(fixed, information, beyond);
    fixed.table_count = 1;
    for (int i = 0; i < 3; i++) REFUSED(fixed, tables, misfits + i);
    EXPECT(DLSCL_ERROR_DESIGN, dlscl_decode(&model, llrs, 8, &result));
    return failures;
}
