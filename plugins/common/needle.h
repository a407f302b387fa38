/* The search for one literal, with or without ASCII case, in time linear in the data. */
#ifndef DMOG_NEEDLE_H
#define DMOG_NEEDLE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct Needle Needle;

/* The bytes that a needle of this length takes. */
size_t NeedleSize(uint16_t len);
/* Fills that many bytes, aligned as a size_t, in time linear in `len`. */
void NeedleInit(Needle *needle, const uint8_t *bytes, uint16_t len, bool caseless);
/* The first occurrence, or NULL. */
const uint8_t *NeedleFind(const Needle *needle, const uint8_t *data, size_t len);

#ifdef __cplusplus
}
#endif

#endif
