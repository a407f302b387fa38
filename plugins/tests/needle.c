/* Holds the single-pattern search to a naive one, and counts its work on data built to hurt. */
#include <assert.h>
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static size_t words_read;

/* The search reads every vector and word of its portable path through memcpy. */
static void *CountedCopy(void *to, const void *from, size_t len) {
    words_read++;
    return memcpy(to, from, len);
}

#define memcpy CountedCopy
#include "../common/needle.c"
#undef memcpy

static const uint8_t *Naive(const uint8_t *bytes, size_t size, bool caseless, const uint8_t *data,
                            size_t len) {
    for (size_t start = 0; start + size <= len; start++) {
        size_t at = 0;
        while (at < size && (caseless ? tolower(data[start + at]) == tolower(bytes[at])
                                      : data[start + at] == bytes[at]))
            at++;
        if (at == size) return data + start;
    }
    return NULL;
}

static Needle *NeedleNew(const uint8_t *bytes, uint16_t size, bool caseless) {
    Needle *needle = malloc(NeedleSize(size));
    NeedleInit(needle, bytes, size, caseless);
    return needle;
}

/* Of its exact size, so that the sanitizer sees a read past either end. */
static uint8_t *RandomText(size_t len, int letters) {
    /* Each pair differs by the case bit, and only the first two are letters. */
    static const uint8_t alphabet[] = {'a', 'A', 'z', 'Z', '@', '`', '[', '{', 0, ' ', 0xc1, 0xe1};
    uint8_t *text = malloc(len);
    for (size_t at = 0; at < len; at++) text[at] = alphabet[rand() % letters];
    return text;
}

static void AgreesWithTheNaiveSearch(void) {
    const int rounds = 200000;
    int found = 0;
    for (int round = 0; round < rounds; round++) {
        const int letters = 2 + rand() % 11;
        const uint16_t size = 1 + rand() % (round % 4 == 0 ? 70 : 10);
        const size_t len = rand() % 200;
        const bool caseless = rand() % 2;
        uint8_t *bytes = RandomText(size, letters), *data = RandomText(len, letters);
        /* Whole copies and prefixes, which may overlap. */
        for (int copies = rand() % 4; copies > 0 && size <= len; copies--)
            memcpy(data + rand() % (len - size + 1), bytes, rand() % 2 ? size : rand() % size);
        const uint8_t *wanted = Naive(bytes, size, caseless, data, len);
        Needle *needle = NeedleNew(bytes, size, caseless);
        assert(NeedleFind(needle, data, len) == wanted);
        needle->use_avx2 = false;
        assert(NeedleFind(needle, data, len) == wanted);
        found += wanted != NULL;
        free(needle);
        free(data);
        free(bytes);
    }
    assert(found > rounds / 4 && found < rounds * 3 / 4);
}

/* The needle is `unit` repeated, with one wrong byte; the data is `unit` repeated. */
static void WorkIsLinear(const char *unit, uint16_t size, size_t wrong_at) {
    const size_t len = 1 << 18, period = strlen(unit);
    uint8_t *data = malloc(len), *bytes = malloc(size);
    for (size_t at = 0; at < len; at++) data[at] = unit[at % period];
    memcpy(bytes, data, size);
    /* A common byte, so that no probe chooses it. */
    bytes[wrong_at] = ' ';
    Needle *needle = NeedleNew(bytes, size, true);
    needle->use_avx2 = false;
    words_read = 0;
    assert(NeedleFind(needle, data, len) == NULL);
    assert(words_read > 0 && words_read <= 8 * len);
    memcpy(data + len - size, bytes, size);
    assert(NeedleFind(needle, data, len) == data + len - size);
    free(needle);
    free(bytes);
    free(data);
}

int main(void) {
    srand(1);
    AgreesWithTheNaiveSearch();
    const char *units[] = {"x", "xy", "xxxy", "xyxyxyz"};
    for (size_t unit = 0; unit < sizeof units / sizeof *units; unit++) {
        WorkIsLinear(units[unit], 4000, 0);
        WorkIsLinear(units[unit], 4000, 2000);
        WorkIsLinear(units[unit], UINT16_MAX, UINT16_MAX - 1);
    }
    puts("ok");
    return 0;
}
