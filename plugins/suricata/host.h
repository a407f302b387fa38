/* Suricata's headers, and all that differs between its series 7.0 and 8.0.
 *
 * A package's source does not say how the installed program was configured. So the
 * plugin reads no field whose place depends on a capture method or a library: of a Packet, only
 * `flags`. host_check.c refuses the few build options that do move what it reads. */
#ifndef DMOG_SURICATA_HOST_H
#define DMOG_SURICATA_HOST_H

/* What Suricata's log calls the source of a message. */
#define __SCFILENAME__ "plugin"

#include <suricata-common.h>

#include <conf.h>
#include <detect.h>
#include <suricata-plugin.h>
#include <suricata.h>
#include <util-debug.h>

#ifdef SC_PACKAGE_VERSION /* 8.0 */

#define IID(rule) ((rule)->iid)
#define STREAM_THREAD_CTX(detect) (&(detect)->mtc)
#define HAS_APP_LAYER_HOOK(rule) ((rule)->init_data->hook.type == SIGNATURE_HOOK_TYPE_APP)
#define APPEND_PACKET_ENGINE(engine, group, callback, context)                                   \
    PrefilterAppendEngine(engine, group, callback, 0, SIGNATURE_HOOK_PKT_NOT_SET, context, NULL, \
                          "dmog")
#define PREPARE_PARAMETERS(mpm) MpmConfig *config __attribute__((unused)), MpmCtx *mpm
#define PREPARE_ARGUMENTS(mpm) NULL, mpm
#define PLUGIN_VERSION_FIELDS                                          \
    .version = SC_API_VERSION, .suricata_version = SC_PACKAGE_VERSION, \
    .plugin_version = dmog_version(),
typedef const uint8_t CaselessByte;

#else /* 7.0 */

#define IID(rule) ((rule)->num)
#define STREAM_THREAD_CTX(detect) (&(detect)->mtcs)
#define HAS_APP_LAYER_HOOK(rule) false
#define APPEND_PACKET_ENGINE(engine, group, callback, context) \
    PrefilterAppendEngine(engine, group, callback, context, NULL, "dmog")
#define PREPARE_PARAMETERS(mpm) MpmCtx *mpm
#define PREPARE_ARGUMENTS(mpm) mpm
#define PLUGIN_VERSION_FIELDS
typedef uint8_t CaselessByte;

#define DETECT_URILEN DETECT_AL_URILEN
#define SCConfGet ConfGet
#define SCConfValIsFalse ConfValIsFalse
#define SCConfValIsTrue ConfValIsTrue
#define SCDetectByteExtractData DetectByteExtractData
/* What 7.0 does not have, no rule uses. */
#define DETECT_ABSENT DETECT_TBLSIZE
#define DETECT_ENTROPY DETECT_TBLSIZE
#define EngineModeIsFirewall() false
#define SIG_FLAG_TXBOTHDIR 0

#endif

#endif
