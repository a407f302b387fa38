/* Stands in for the header that Suricata's `configure` writes, where its source has not been
 * configured. It describes any Linux with glibc, and no optional feature: the plugin reads nothing
 * that those move. The build defines PACKAGE_VERSION. */
#ifndef DMOG_SURICATA_AUTOCONF_H
#define DMOG_SURICATA_AUTOCONF_H

#define CLS 64
#define PCRE2_CODE_UNIT_WIDTH 8
#define TLS_C11 1
#define __FAVOR_BSD 1

#define HAVE_FWRITE_UNLOCKED 1
#define HAVE_PTHREAD_SPIN_UNLOCK 1
#define HAVE_STRPTIME 1

#define HAVE_ARPA_INET_H 1
#define HAVE_ASSERT_H 1
#define HAVE_CTYPE_H 1
#define HAVE_DIRENT_H 1
#define HAVE_ERRNO_H 1
#define HAVE_FCNTL_H 1
#define HAVE_INTTYPES_H 1
#define HAVE_LIMITS_H 1
#define HAVE_NETDB_H 1
#define HAVE_NETINET_IN_H 1
#define HAVE_PCAP_H 1
#define HAVE_SCHED_H 1
#define HAVE_SIGNAL_H 1
#define HAVE_STDARG_H 1
#define HAVE_STDATOMIC_H 1
#define HAVE_STDBOOL_H 1
#define HAVE_STDDEF_H 1
#define HAVE_STDINT_H 1
#define HAVE_STDIO_H 1
#define HAVE_STDLIB_H 1
#define HAVE_STRINGS_H 1
#define HAVE_STRING_H 1
#define HAVE_SYSLOG_H 1
#define HAVE_SYS_SOCKET_H 1
#define HAVE_SYS_STAT_H 1
#define HAVE_SYS_SYSCALL_H 1
#define HAVE_SYS_TIME_H 1
#define HAVE_SYS_TYPES_H 1
#define HAVE_TIME_H 1
#define HAVE_UNISTD_H 1

#endif
