/* Finds one literal: vectors skip to where two of its bytes fit, and the search of Knuth, Morris
 * and Pratt goes on from there, so that no matched byte is ever compared again.
 *
 * Take the needle `abab!` and the data `..ababab!`. Say that the vectors stop at 2. Four bytes
 * match there, and the fifth does not. The longest *border* of `abab`, a proper prefix that is also
 * a suffix, is `ab`: so the next start is 4, where two bytes are known to match. Only when no
 * border is left do the vectors run again. */
#include "needle.h"

#include <string.h>

#ifdef __x86_64__
#include <immintrin.h>
#endif

#define CASE_BIT 0x20
#define NOWHERE SIZE_MAX

/* A byte of the needle that the vectors test. */
typedef struct {
    uint16_t offset;
    uint8_t byte;
    uint8_t case_bit;
} Probe;

/* Three arrays of `len` items follow: the bytes, with letters in lower case if case is ignored;
 * CASE_BIT for each such letter, else 0; and the length of the longest border of each prefix. */
struct Needle {
    Probe probes[2];
    uint16_t len;
    bool use_avx2;
    _Alignas(uint16_t) uint8_t bytes[];
};

static const uint8_t *CaseBits(const Needle *needle) { return needle->bytes + needle->len; }

static uint16_t *Borders(const Needle *needle) {
    return (uint16_t *)(needle->bytes + 2 * (size_t)needle->len);
}

size_t NeedleSize(uint16_t len) { return sizeof(Needle) + len * (2 + sizeof(uint16_t)); }

/* Roughly how common a byte is in traffic: padding, then text, then the rest. */
static int Commonness(uint8_t byte) {
    static const uint8_t of_some[256] = {
        [0] = 4,   [' '] = 4, ['e'] = 3,  ['t'] = 3,  ['a'] = 3,  ['o'] = 3, ['i'] = 3, ['n'] = 3,
        ['s'] = 3, ['r'] = 3, [0xff] = 3, ['\r'] = 3, ['\n'] = 3, [1] = 2,   ['"'] = 2,
    };
    if (of_some[byte] != 0) return of_some[byte];
    if ((byte >= 'a' && byte <= 'z') || (byte >= '-' && byte <= '9')) return 2;
    return byte < 0x7f;
}

static Probe ProbeAt(const Needle *needle, uint16_t offset) {
    return (Probe){offset, needle->bytes[offset], CaseBits(needle)[offset]};
}

/* The first rarest byte, and the last rarest of those that differ from it: neighbours often occur
 * together, and a run of one byte must not pass both. */
static void ChooseProbes(Needle *needle) {
    const uint8_t *bytes = needle->bytes;
    uint16_t first = 0, second = needle->len - 1;
    for (uint16_t at = 1; at < needle->len; at++)
        if (Commonness(bytes[at]) < Commonness(bytes[first])) first = at;
    for (uint16_t at = second; at-- > 0;) {
        if (bytes[at] == bytes[first]) continue;
        if (bytes[second] == bytes[first] || Commonness(bytes[at]) < Commonness(bytes[second]))
            second = at;
    }
    needle->probes[0] = ProbeAt(needle, first);
    needle->probes[1] = ProbeAt(needle, second);
}

static void FindBorders(Needle *needle) {
    uint16_t *borders = Borders(needle), border = 0;
    borders[0] = 0;
    for (uint16_t at = 1; at < needle->len; at++) {
        while (border > 0 && needle->bytes[at] != needle->bytes[border])
            border = borders[border - 1];
        border += needle->bytes[at] == needle->bytes[border];
        borders[at] = border;
    }
}

void NeedleInit(Needle *needle, const uint8_t *bytes, uint16_t len, bool caseless) {
    *needle = (Needle){.len = len};
#ifdef __x86_64__
    needle->use_avx2 = __builtin_cpu_supports("avx2");
#endif
    for (uint16_t at = 0; at < len; at++) {
        const uint8_t lower = bytes[at] | CASE_BIT;
        const uint8_t case_bit = caseless && lower >= 'a' && lower <= 'z' ? CASE_BIT : 0;
        needle->bytes[at] = bytes[at] | case_bit;
        needle->bytes[len + at] = case_bit;
    }
    if (len == 0) return;
    ChooseProbes(needle);
    FindBorders(needle);
}

/* Eight bytes, the first in the lowest bits. */
static uint64_t WordAt(const void *bytes) {
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? __builtin_bswap64(word) : word;
}

/* Each of the three Skip functions gives the first start from `from` to `last` where both probes
 * fit, or NOWHERE. The vector ones need `last` to be at least their lanes less one: their final
 * step goes back over starts that were already passed, and so reads nothing beyond the data. */

static size_t SkipByBytes(const Probe *probes, const uint8_t *data, size_t from, size_t last) {
    for (; from <= last; from++)
        if (((data[from + probes[0].offset] | probes[0].case_bit) == probes[0].byte) &
            ((data[from + probes[1].offset] | probes[1].case_bit) == probes[1].byte))
            return from;
    return NOWHERE;
}

/* The compiler makes SSE2 or NEON of this. */
typedef uint8_t Lanes16 __attribute__((vector_size(16)));

static Lanes16 Fits16(Probe probe, const uint8_t *start) {
    Lanes16 lanes;
    memcpy(&lanes, start + probe.offset, sizeof lanes);
    return (Lanes16)((lanes | probe.case_bit) == probe.byte);
}

static size_t SkipBy16(const Probe *probes, const uint8_t *data, size_t from, size_t last) {
    static const Lanes16 lane_numbers = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    for (; from <= last; from += 16) {
        const size_t at = from < last - 15 ? from : last - 15;
        const Lanes16 fits = Fits16(probes[0], data + at) & Fits16(probes[1], data + at) &
                             (Lanes16)(lane_numbers >= (uint8_t)(from - at));
        const uint64_t low = WordAt(&fits), high = WordAt((const uint8_t *)&fits + 8);
        if (low != 0) return at + __builtin_ctzll(low) / 8;
        if (high != 0) return at + 8 + __builtin_ctzll(high) / 8;
    }
    return NOWHERE;
}

#ifdef __x86_64__
#define AVX2 __attribute__((target("avx2")))

AVX2 static inline __m256i Fits32(Probe probe, const uint8_t *start) {
    const __m256i lanes = _mm256_loadu_si256((const __m256i *)(start + probe.offset));
    return _mm256_cmpeq_epi8(_mm256_or_si256(lanes, _mm256_set1_epi8((char)probe.case_bit)),
                             _mm256_set1_epi8((char)probe.byte));
}

AVX2 static inline uint32_t BothFit32(const Probe *probes, const uint8_t *start) {
    return (uint32_t)_mm256_movemask_epi8(
        _mm256_and_si256(Fits32(probes[0], start), Fits32(probes[1], start)));
}

AVX2 static size_t SkipBy32(const Probe *probes, const uint8_t *data, size_t from, size_t last) {
    const size_t final = last - 31;
    for (; from + 32 < final; from += 64) {
        const uint64_t fits =
            BothFit32(probes, data + from) | (uint64_t)BothFit32(probes, data + from + 32) << 32;
        if (fits != 0) return from + __builtin_ctzll(fits);
    }
    if (from < final) {
        const uint32_t fits = BothFit32(probes, data + from);
        if (fits != 0) return from + __builtin_ctz(fits);
        from += 32;
    }
    const uint64_t fits = (uint64_t)BothFit32(probes, data + final) >> (from - final);
    return fits != 0 ? from + __builtin_ctzll(fits) : NOWHERE;
}
#endif

static size_t Skip(const Needle *needle, const uint8_t *data, size_t from, size_t last) {
#ifdef __x86_64__
    if (last >= 31 && needle->use_avx2) return SkipBy32(needle->probes, data, from, last);
#endif
    if (last >= 15) return SkipBy16(needle->probes, data, from, last);
    return SkipByBytes(needle->probes, data, from, last);
}

/* How many bytes of the needle match at `start`, given that `matched` do. */
static size_t Extend(const Needle *needle, const uint8_t *start, size_t matched) {
    const uint8_t *case_bits = CaseBits(needle);
    for (; matched + 8 <= needle->len; matched += 8) {
        const uint64_t differs = (WordAt(start + matched) | WordAt(case_bits + matched)) ^
                                 WordAt(needle->bytes + matched);
        if (differs != 0) return matched + __builtin_ctzll(differs) / 8;
    }
    while (matched < needle->len && (start[matched] | case_bits[matched]) == needle->bytes[matched])
        matched++;
    return matched;
}

const uint8_t *NeedleFind(const Needle *needle, const uint8_t *data, size_t len) {
    if (needle->len == 0) return data;
    if (needle->len > len) return NULL;
    const size_t last = len - needle->len;
    for (size_t start = 0, matched = 0; start <= last;) {
        if (matched == 0 && (start = Skip(needle, data, start, last)) == NOWHERE) break;
        matched = Extend(needle, data + start, matched);
        if (matched == needle->len) return data + start;
        const size_t border = matched == 0 ? 0 : Borders(needle)[matched - 1];
        start += matched == 0 ? 1 : matched - border;
        matched = border;
    }
    return NULL;
}
