/*
 * libdmog: a prefilter for Snort and Suricata rules that matches whole gapped signatures.
 *
 * A dmog_builder compiles rules into a dmog_db, which threads share. Each thread scans with a
 * dmog_scratch of its own, and each flow may have a dmog_stream. A scan reports candidates: the
 * rules that the host, which is the engine that uses this library, must go on to evaluate. A rule
 * with nothing to filter on is unfiltered, and is a candidate on all data.
 *
 * These hold for every call unless it says otherwise:
 *  - A call that can fail returns a dmog_status. Errors are negative; dmog_last_error says why.
 *  - Outputs come last, and are written only on success.
 *  - A NULL pointer gives DMOG_ERROR_NULL, except for an empty array and a callback's context.
 *    Each _free call ignores NULL, and each call that returns a size or a count returns 0 for it.
 *  - Any other pointer must be valid. The library keeps none of the caller's after the call.
 *  - Strings end with NUL. Those from the library are UTF-8, and the caller never frees them.
 *  - Structs are handed out by pointer, and later releases may add fields at their ends. Only
 *    dmog_part is the caller's to make, and it never grows.
 *
 * Generated from src/ffi by `make header`.
 * SPDX-License-Identifier: MIT OR Apache-2.0
 */

#ifndef DMOG_H
#define DMOG_H

#include <stddef.h>
#include <stdint.h>

/** The version of this header. `dmog_version` gives that of the library. */
#define DMOG_VERSION_MAJOR 0
#define DMOG_VERSION_MINOR 1
#define DMOG_VERSION_PATCH 0

/**
 * The id of the packet or stream payload.
 */
#define DMOG_BUFFER_PAYLOAD 0

/**
 * Orientation: whichever has the lower bound on the cost of a byte. The default.
 */
#define DMOG_ORIENTATION_AUTO 0

/**
 * Orientation for sparse dictionaries, as real rules are.
 */
#define DMOG_ORIENTATION_DEGENERACY 1

/**
 * Orientation for dense dictionaries.
 */
#define DMOG_ORIENTATION_THRESHOLD 2

/**
 * Cap: the most bytes that `dmog_stream_memory` may give for a stream. It must be 128 or more.
 */
#define DMOG_CAP_STREAM_MEMORY 1

/**
 * Cap: the work of following gaps. A block or a stream of n bytes may take the cap times (n + 64)
 * steps. The linear pass that finds the literals is not counted.
 */
#define DMOG_CAP_WORK_PER_BYTE 2

/**
 * Content flag: `nocase`.
 */
#define DMOG_CONTENT_CASELESS 1

/**
 * Content flag: the window is `distance` and `within`, and not `offset` and `depth`.
 */
#define DMOG_CONTENT_RELATIVE 2

/**
 * Content flag: `endswith`.
 */
#define DMOG_CONTENT_ENDS_BUFFER 4

/**
 * Verdict: the host cannot match the rule on this data.
 */
#define DMOG_VERDICT_NO_MATCH 0

/**
 * Verdict: the data holds the contents, as far as their windows can be modelled.
 */
#define DMOG_VERDICT_MATCH 1

/**
 * Verdict: the host may take the rule up again on later data, whether or not it matches here.
 */
#define DMOG_VERDICT_MAY_CONTINUE 2

/**
 * Severity: the text is malformed. If the rule's sid could be read, it is kept as unfiltered.
 */
#define DMOG_SEVERITY_ERROR 1

/**
 * Severity: the rule was compiled, but its writer should look at it.
 */
#define DMOG_SEVERITY_WARNING 2

/**
 * Direction: the host cannot tell, so no `flow` option leaves a rule out.
 */
#define DMOG_DIRECTION_UNKNOWN 0

/**
 * Direction: from the client.
 */
#define DMOG_DIRECTION_TO_SERVER 1

/**
 * Direction: from the server.
 */
#define DMOG_DIRECTION_TO_CLIENT 2

/**
 * Dialect: detected for each text; where that leaves a choice, every reading is allowed for.
 */
#define DMOG_DIALECT_AUTO 0

/**
 * Dialect of Suricata.
 */
#define DMOG_DIALECT_SURICATA 1

/**
 * Dialect of Snort 2.9.
 */
#define DMOG_DIALECT_SNORT2 2

/**
 * Dialect of Snort 3.
 */
#define DMOG_DIALECT_SNORT3 3

/**
 * Scan flag: a signature of one chain is reported at every position where it ends, in order. One
 * of several chains is reported once, where the last of them first ends.
 */
#define DMOG_EVERY_END 1

/**
 * Scan flag: leave out the rules that `dmog_db_unfiltered` lists.
 */
#define DMOG_SKIP_UNFILTERED 2

/**
 * Scan flag: the data starts at an unknown offset, so a chain may start anywhere in it.
 */
#define DMOG_UNKNOWN_OFFSET 4

/**
 * Scan flag: the host's buffer may go on past the data, so a chain may end anywhere in it.
 */
#define DMOG_UNKNOWN_END 8

/**
 * As the greatest gap before a piece: no bound.
 */
#define DMOG_GAP_UNBOUNDED 2147483647

/**
 * Piece flag: ASCII letters match in either case.
 */
#define DMOG_PIECE_CASELESS 1

/**
 * Statistic: the rules keyed to the buffer.
 */
#define DMOG_STAT_RULES 1

/**
 * Statistic: their chains.
 */
#define DMOG_STAT_CHAINS 2

/**
 * Statistic: their distinct literals.
 */
#define DMOG_STAT_LITERALS 3

/**
 * Statistic: the edges of the dictionary graph, one for each distinct run of pieces between
 * unbounded gaps, but for lone pieces at the start of a chain.
 */
#define DMOG_STAT_EDGES 4

/**
 * Statistic: the graph's degeneracy.
 */
#define DMOG_STAT_DEGENERACY 5

/**
 * Statistic: the longest suffix chain. No more literals than this end at one byte.
 */
#define DMOG_STAT_LSC 6

/**
 * Statistic: the `DMOG_ORIENTATION_` that runs, which is never `DMOG_ORIENTATION_AUTO`.
 */
#define DMOG_STAT_ORIENTATION 7

/**
 * Statistic: the bytes that the buffer's part of the database holds.
 */
#define DMOG_STAT_MEMORY 8

/**
 * Statistic: the most steps that any data can cost for a byte, amortised, with no flags and no cap.
 */
#define DMOG_STAT_WORST_WORK_PER_BYTE 9

/**
 * Statistic: the most that `dmog_stream_memory` can give, with no flags and no cap.
 */
#define DMOG_STAT_WORST_STREAM_MEMORY 10

/**
 * Collects rules and signatures, and compiles them.
 *
 * The caller frees it with `dmog_builder_free`. One thread may use it at a time.
 */
typedef struct dmog_builder dmog_builder;

/**
 * The positive contents of one rule in one buffer, in the order that the host evaluates them.
 *
 * The caller frees it with `dmog_contents_free`. One thread may change it at a time, and any
 * number may pass it as `const` while none does.
 */
typedef struct dmog_contents dmog_contents;

/**
 * Compiled rules, or one group of them. Any number of threads may use it at once.
 *
 * The caller frees a database with `dmog_db_free`. A group belongs to its database.
 */
typedef struct dmog_db dmog_db;

/**
 * The working memory of a scan. It serves any database, and grows on demand.
 *
 * The caller frees it with `dmog_scratch_free`. One thread may use it at a time.
 */
typedef struct dmog_scratch dmog_scratch;

/**
 * Chains that must all occur in the same data, in any order; a chain is literal pieces in order,
 * with a gap before each. With no piece, a signature is unfiltered.
 *
 * The caller frees it with `dmog_signature_free`. One thread may change it at a time, and any
 * number may pass it as `const` while none does.
 */
typedef struct dmog_signature dmog_signature;

/**
 * The state of one flow, which finds matches across any chunk boundaries.
 *
 * The caller frees it with `dmog_stream_free`. One thread may use it at a time, with any scratch.
 */
typedef struct dmog_stream dmog_stream;

/**
 * One of Suricata's transforms, with its arguments.
 *
 * The caller frees it with `dmog_transform_free`. Any number of threads may use it at once.
 */
typedef struct dmog_transform dmog_transform;

/**
 * How a call went. Errors are negative, and later releases may add more of them.
 */
typedef int32_t dmog_status;

/**
 * A buffer that some rule of a database reads, and so one that the host should supply.
 */
typedef struct {
  /**
   * The id under which it is scanned.
   */
  uint32_t id;
  /**
   * 1 if a rule is keyed to it, and 0 if it only serves to reject in a transaction.
   */
  uint32_t is_keyed;
  /**
   * The canonical name, such as "dns.query;dotprefix".
   */
  const char *name;
  /**
   * The name of the bytes before any transform, such as "dns.query".
   */
  const char *base;
  /**
   * What the host applies to the base, in order, each as "name" or "name:arguments".
   */
  const char *const *transforms;
  /**
   * How many transforms there are.
   */
  size_t transform_count;
} dmog_buffer;

/**
 * An error or a warning about rule text.
 */
typedef struct {
  /**
   * A `DMOG_SEVERITY_`.
   */
  uint32_t severity;
  /**
   * The rule's sid, or 0 if none could be read.
   */
  uint32_t sid;
  /**
   * The line, from 1.
   */
  uint32_t line;
  /**
   * The column in characters, from 1.
   */
  uint32_t column;
  /**
   * The path of the file, or the name that was given with the text.
   */
  const char *file;
  /**
   * The stable name of its kind, such as "bad-hex".
   */
  const char *code;
  /**
   * What is wrong, in one line.
   */
  const char *message;
  /**
   * What to do about it, in one line.
   */
  const char *advice;
  /**
   * All of it as a compiler would show it, in several lines that are safe to print to a terminal.
   */
  const char *text;
} dmog_diagnostic;

/**
 * What a host may want to know of a rule. A string that the rule lacks is "". In the header's
 * fields, variables stay as they are written, and lists lose their white space.
 */
typedef struct {
  /**
   * The generator id: 1 unless the rule says otherwise.
   */
  uint32_t gid;
  /**
   * The signature id.
   */
  uint32_t sid;
  /**
   * The name of the buffer that the rule is keyed to, or NULL if it is unfiltered.
   */
  const char *buffer;
  /**
   * The text of its `msg`, with the escapes undone. It may hold control characters.
   */
  const char *message;
  /**
   * Such as "alert" or "drop".
   */
  const char *action;
  /**
   * Such as "tcp" or "http".
   */
  const char *protocol;
  /**
   * The addresses before the direction, such as "$HOME_NET".
   */
  const char *source;
  /**
   * The ports before the direction, such as "any" or "1024:".
   */
  const char *source_port;
  /**
   * "->", "<>" or "=>".
   */
  const char *direction;
  /**
   * The addresses after the direction.
   */
  const char *destination;
  /**
   * The ports after the direction.
   */
  const char *destination_port;
  /**
   * The path of its file, or the name that was given with its text.
   */
  const char *file;
  /**
   * The line on which it starts, from 1, or 0 if it has no text.
   */
  uint32_t line;
  /**
   * Its revision: 0 unless the rule gives a `rev`.
   */
  uint32_t rev;
  /**
   * The services that it names or that Snort 3 infers, with a comma between them. Snort tries
   * such a rule on their flows, whatever the ports.
   */
  const char *services;
} dmog_rule;

/**
 * A candidate: a rule that the host must go on to evaluate. It lasts until the callback returns.
 */
typedef struct {
  /**
   * The rule's index, counted from 0 in the order added. `dmog_db_rule` takes it.
   */
  uint32_t rule;
  /**
   * The rule's generator id.
   */
  uint32_t gid;
  /**
   * The rule's signature id.
   */
  uint32_t sid;
  /**
   * One past the last byte of the match under `DMOG_EVERY_END`; otherwise only informative.
   */
  uint64_t end;
  /**
   * 1 if a cap, or a lack of memory, kept the rule from being checked, and else 0. Such a rule may
   * match anywhere in the data or later in the stream, and is not reported again.
   */
  uint32_t capped;
} dmog_match;

/**
 * Takes each candidate, on the thread that scans. It returns 0 to go on, or else stops the scan.
 *
 * It must return: no `longjmp`, and no C++ exception. It may call the library, and may free the
 * database, the scratch or the stream, which then lasts until the scan ends.
 */
typedef int (*dmog_match_fn)(const dmog_match *candidate, void *context);

/**
 * One value of one buffer, in a transaction. The caller fills it in, so it never gains a field.
 */
typedef struct {
  /**
   * The buffer's id.
   */
  uint32_t buffer;
  /**
   * 0, or more flags for the scan of this part alone. `DMOG_UNKNOWN_OFFSET` and
   * `DMOG_UNKNOWN_END` say that the value is not whole, so its buffer rejects no rule.
   */
  uint32_t flags;
  /**
   * The value, which may be NULL if it is empty.
   */
  const uint8_t *data;
  /**
   * Its length.
   */
  size_t len;
} dmog_part;

/**
 * The call succeeded.
 */
#define DMOG_OK 0

/**
 * The callback stopped the scan. This is not an error.
 */
#define DMOG_STOPPED 1

/**
 * A pointer that the call needs is NULL.
 */
#define DMOG_ERROR_NULL -1

/**
 * A flag, constant, index, length or string is not one that the call takes.
 */
#define DMOG_ERROR_ARGUMENT -2

/**
 * No buffer has this name or id.
 */
#define DMOG_ERROR_BUFFER -3

/**
 * Some rules are malformed, and the builder's diagnostics say why. The others were added.
 */
#define DMOG_ERROR_RULES -4

/**
 * A signature's pieces, gaps or anchors do not fit together.
 */
#define DMOG_ERROR_SIGNATURE -5

/**
 * A file or folder cannot be read.
 */
#define DMOG_ERROR_IO -6

/**
 * The input is beyond a documented limit.
 */
#define DMOG_ERROR_LIMIT -7

/**
 * The scratch or stream is in use by a scan that has not returned.
 */
#define DMOG_ERROR_IN_USE -8

/**
 * A bug in libdmog. A scan that gives this may have missed rules: take all as candidates.
 */
#define DMOG_ERROR_INTERNAL -9

/**
 * A scan or a new stream could not get the memory that it needs. Take every rule as a candidate.
 */
#define DMOG_ERROR_MEMORY -10

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * The version of the library, such as "0.1.0".
 */
const char *dmog_version(void);

/**
 * The name of a status, such as "DMOG_ERROR_NULL", or "unknown status". Never NULL.
 */
const char *dmog_status_name(dmog_status status);

/**
 * Why this thread's last failed call failed, as one printable line, or "" if none has. The text
 * lasts until the thread's next failure or its end. Its wording may change between releases.
 */
const char *dmog_last_error(void);

/**
 * Looks up a buffer's id, under any dialect's spelling or a name of the caller's own that this
 * database uses. A dialect's buffer that no rule uses has an id all the same, and its scans report
 * nothing. Any other name gives `DMOG_ERROR_BUFFER`.
 *
 * An id means the same name in every database of the process, so it may be kept across a reload.
 */
dmog_status dmog_db_buffer(const dmog_db *db, const char *name, uint32_t *out);

/**
 * How many buffers `dmog_db_buffer_at` lists.
 */
size_t dmog_db_buffer_count(const dmog_db *db);

/**
 * Gives the buffer with this index, counted from 0: the payload, then the other keyed buffers, and
 * then those that only a transaction checks. The index is not its id. It lasts as long as `db`.
 */
dmog_status dmog_db_buffer_at(const dmog_db *db, size_t index, const dmog_buffer **out);

/**
 * Makes a builder with no rules.
 */
dmog_status dmog_builder_new(dmog_builder **out);

/**
 * Forces a `DMOG_ORIENTATION_` on the stream matcher. The reports are the same under each.
 */
dmog_status dmog_builder_set_orientation(dmog_builder *builder, uint32_t orientation);

/**
 * Adds a copy of `signature` as a rule with no text.
 *
 * `buffer` is "payload", a buffer of any dialect, or a name of the caller's own. `out` gets the
 * index under which the rule is reported, and may be NULL. On an error nothing is added.
 */
dmog_status dmog_builder_add_signature(dmog_builder *builder,
                                       const char *buffer,
                                       uint32_t gid,
                                       uint32_t sid,
                                       const dmog_signature *signature,
                                       uint32_t *out);

/**
 * Compiles `buffer`, or with NULL every buffer, for scans and streams with exactly these `flags`.
 * Otherwise the first one that uses them does so, which can take many milliseconds.
 *
 * Call it once for each combination. `DMOG_SKIP_UNFILTERED` needs no compiling. The name is a
 * dialect's, or that of a signature already added.
 */
dmog_status dmog_builder_declare_flags(dmog_builder *builder, const char *buffer, uint32_t flags);

/**
 * Compiles all that has been added. The builder stays the caller's, and can go on to take more.
 */
dmog_status dmog_builder_build(dmog_builder *builder, dmog_db **out);

/**
 * Frees a builder and its diagnostics. The databases that it built live on.
 */
void dmog_builder_free(dmog_builder *builder);

/**
 * Sets a `DMOG_CAP_` for the databases that are built from now on. A `value` of 0 turns it off, as
 * each is by default. Past a cap, the rules that would cost more are reported with `capped` set in
 * their `dmog_match`, so no match is lost.
 */
dmog_status dmog_builder_set_cap(dmog_builder *builder, uint32_t cap, uint64_t value);

/**
 * How many capped candidates all scans with this scratch have reported. From the callback of a scan
 * that uses the scratch, it gives 0.
 */
uint64_t dmog_scratch_capped_count(const dmog_scratch *scratch);

/**
 * Makes an empty list, with the cursor at the start of the buffer. Its windows allow for all that
 * the host of this `DMOG_DIALECT_` finds in them; `DMOG_DIALECT_AUTO` allows for every host.
 */
dmog_status dmog_contents_new(uint32_t dialect, dmog_contents **out);

/**
 * Adds a content of 1 to 2^20 bytes, which moves the cursor to its end.
 *
 * `skip` is its `offset` or `distance`, and `size` its `depth` or `within`; each is 0 if it has
 * none. `flags` are `DMOG_CONTENT_` flags. Give a content whose window is not known until run time
 * no window and no `DMOG_CONTENT_RELATIVE`, and leave a negated content out.
 */
dmog_status dmog_contents_add(dmog_contents *contents,
                              int32_t skip,
                              uint32_t size,
                              const uint8_t *bytes,
                              size_t len,
                              uint32_t flags);

/**
 * Stands for an option that may leave the cursor anywhere, such as `pcre` or `byte_jump`.
 */
dmog_status dmog_contents_lose_cursor(dmog_contents *contents);

/**
 * Adds to `signature` chains that occur wherever the host finds `contents`. The next piece starts
 * a new chain.
 */
dmog_status dmog_signature_add_contents(dmog_signature *signature, const dmog_contents *contents);

/**
 * Gives the `DMOG_VERDICT_` on one buffer, in time linear in its length.
 *
 * `flags` is 0, or `DMOG_UNKNOWN_END` if the host may suspend a rule at the end of this data, as
 * Snort 3 does; only then can the verdict be `DMOG_VERDICT_MAY_CONTINUE`. The first test after a
 * change compiles the contents, so test 0 bytes to keep that off the packet path.
 */
dmog_status dmog_contents_test(const dmog_contents *contents,
                               dmog_scratch *scratch,
                               const uint8_t *data,
                               size_t len,
                               uint32_t flags,
                               uint32_t *out);

/**
 * Frees a list of contents.
 */
void dmog_contents_free(dmog_contents *contents);

/**
 * How many rules the database has. Their indexes count from 0, in the order added. A group
 * gives its database's count, and `dmog_db_has_rule` tells which rules are its own.
 */
size_t dmog_db_rule_count(const dmog_db *db);

/**
 * Lists the indexes of the unfiltered rules: they have nothing to filter on, and so are candidates
 * on all data. `out` gets an array of `count` items, in rising order, that lasts as long as `db`.
 */
dmog_status dmog_db_unfiltered(const dmog_db *db, const uint32_t **out, size_t *count);

/**
 * The bytes that a database holds, with its groups. For a group, those that it keeps alive.
 */
size_t dmog_db_memory(const dmog_db *db);

/**
 * Frees a database and its groups, which no other thread may be using. Their open streams go on
 * working. From a callback, this takes effect as the thread's outermost scan ends. It ignores a group.
 */
void dmog_db_free(dmog_db *db);

/**
 * How many errors and warnings all the rule text so far has given. New ones join at the end.
 */
size_t dmog_builder_diagnostic_count(const dmog_builder *builder);

/**
 * Gives the diagnostic with this index, counted from 0. It lasts as long as `builder`.
 */
dmog_status dmog_builder_diagnostic(dmog_builder *builder,
                                    size_t index,
                                    const dmog_diagnostic **out);

/**
 * Adds a group of the rules with these indexes. A rule may be in any number of groups. `out` gets
 * the group's number for `dmog_db_group`, counted from 0, and may be NULL.
 */
dmog_status dmog_builder_add_group(dmog_builder *builder,
                                   const uint32_t *rules,
                                   size_t count,
                                   uint32_t *out);

/**
 * Unless `derive` is 0, derives groups from the headers of all rules, for `dmog_db_port_group`. A
 * port variable that `dmog_builder_set_variable` has not set stands for every port, and one whose
 * value is no set of ports makes `dmog_builder_build` give `DMOG_ERROR_ARGUMENT`.
 */
dmog_status dmog_builder_set_port_groups(dmog_builder *builder, int derive);

/**
 * Gives the group that `dmog_builder_add_group` gave this number. It lasts as long as `db`.
 *
 * Every call that reads or scans a `dmog_db` takes a group, and rules keep their indexes in it.
 * Groups with the same rules have the same address.
 */
dmog_status dmog_db_group(const dmog_db *db, uint32_t number, const dmog_db **out);

/**
 * Gives the group for a packet, as `dmog_db_group` does, if `dmog_builder_set_port_groups` asked
 * for them. `protocol` is the IP protocol's number; where that has no ports, they are ignored.
 * `direction` is a `DMOG_DIRECTION_`.
 *
 * The group has every rule whose header and `flow` direction may fit the packet, and some that do
 * not: addresses and the client's port are left to the host.
 */
dmog_status dmog_db_port_group(const dmog_db *db,
                               uint8_t protocol,
                               uint16_t source_port,
                               uint16_t destination_port,
                               uint32_t direction,
                               const dmog_db **out);

/**
 * 1 if scans of this database or group can report the rule with this index, and else 0.
 */
int dmog_db_has_rule(const dmog_db *db, uint32_t index);

/**
 * Gives the details of the rule with this index. They last as long as `db`.
 */
dmog_status dmog_db_rule(const dmog_db *db, uint32_t index, const dmog_rule **out);

/**
 * How many rules have been added. Their indexes count from 0, and stay the same in the database.
 */
size_t dmog_builder_rule_count(const dmog_builder *builder);

/**
 * Gives the details of the rule with this index, so that the host can choose its groups. They last
 * as long as `builder`.
 */
dmog_status dmog_builder_rule(dmog_builder *builder, uint32_t index, const dmog_rule **out);

/**
 * States the `DMOG_DIALECT_` of the rules added from now on. The default is `DMOG_DIALECT_AUTO`.
 */
dmog_status dmog_builder_set_dialect(dmog_builder *builder, uint32_t dialect);

/**
 * States all the buffers that the host will scan, under any dialect's spelling; by default it scans
 * every one. Each rule added from now on is keyed to one of them, or is unfiltered.
 * A name that no dialect has gives `DMOG_ERROR_BUFFER`, and changes nothing.
 */
dmog_status dmog_builder_set_buffers(dmog_builder *builder, const char *const *names, size_t count);

/**
 * Sets a variable of the host's configuration, such as `HTTP_PORTS` to `[80,8080]`. The path of a
 * later `include` may use it, and groups by port use the value that it has when they are built.
 */
dmog_status dmog_builder_set_variable(dmog_builder *builder, const char *name, const char *value);

/**
 * Adds the rules in `len` bytes of text, which diagnostics will call `name`. It cannot include files.
 *
 * After `DMOG_ERROR_RULES` the other rules stay added, and so does each malformed one whose sid can
 * be read, as an unfiltered rule.
 */
dmog_status dmog_builder_add_rules(dmog_builder *builder,
                                   const char *text,
                                   size_t len,
                                   const char *name);

/**
 * Adds a file and those that it includes, or every `.rules` file in and below a folder, in the
 * order of their names. Malformed rules are treated as by `dmog_builder_add_rules`.
 */
dmog_status dmog_builder_add_path(dmog_builder *builder, const char *path);

/**
 * Makes a scratch. It is not tied to `db`, and may outlive it.
 */
dmog_status dmog_scratch_new(const dmog_db *db, dmog_scratch **out);

/**
 * Frees a scratch. From the callback of a scan that uses it, this takes effect as the scan ends.
 */
void dmog_scratch_free(dmog_scratch *scratch);

/**
 * Reports the candidates in one whole buffer: with `flags` 0, each once, in no stated order.
 *
 * `buffer` is `DMOG_BUFFER_PAYLOAD` or comes from `dmog_db_buffer`. A payload scan also reports
 * the unfiltered rules. Gives `DMOG_STOPPED` if `on_match` stopped the scan.
 */
dmog_status dmog_scan(const dmog_db *db,
                      dmog_scratch *scratch,
                      uint32_t buffer,
                      const uint8_t *data,
                      size_t len,
                      uint32_t flags,
                      dmog_match_fn on_match,
                      void *context);

/**
 * Makes an empty signature.
 */
dmog_status dmog_signature_new(dmog_signature **out);

/**
 * Makes the next piece the first of a new chain. The first piece of all needs no such call.
 */
dmog_status dmog_signature_start_chain(dmog_signature *signature);

/**
 * Adds a literal of 1 to 2^20 bytes to the current chain. `flags` is 0 or `DMOG_PIECE_CASELESS`.
 *
 * From `min_gap` to `max_gap` bytes lie between the end of the previous piece and the start of this
 * one; for a chain's first piece they count from the start of the data. Each is at most 2^30, but
 * `max_gap` may be `DMOG_GAP_UNBOUNDED`. A negative gap lets a piece overlap the previous one, so
 * long as it ends later. `dmog_builder_add_signature` checks these limits.
 */
dmog_status dmog_signature_add_piece(dmog_signature *signature,
                                     int32_t min_gap,
                                     int32_t max_gap,
                                     const uint8_t *bytes,
                                     size_t len,
                                     uint32_t flags);

/**
 * Ends the current chain, and lets at most `max_gap` bytes of data follow its last piece: 0 puts
 * that piece at the very end. Gives `DMOG_ERROR_SIGNATURE` if the chain has no piece.
 */
dmog_status dmog_signature_anchor_end(dmog_signature *signature, uint32_t max_gap);

/**
 * Frees a signature.
 */
void dmog_signature_free(dmog_signature *signature);

/**
 * Reads one `DMOG_STAT_` of a buffer. It walks the buffer's rules, so keep it off the packet path.
 * The figures follow the engine, and a later release may give others for the same rules.
 */
dmog_status dmog_db_stat(const dmog_db *db, uint32_t buffer, uint32_t statistic, uint64_t *out);

/**
 * Opens a stream; `buffer` and `flags` are as for `dmog_scan`. The stream keeps the compiled rules
 * alive, so `db` may be freed before it.
 */
dmog_status dmog_stream_open(const dmog_db *db, uint32_t buffer, uint32_t flags, dmog_stream **out);

/**
 * Scans the next chunk, and reports the matches that it completes. Offsets count from the stream's
 * first byte. Once `on_match` has stopped a stream, each call reports nothing and gives
 * `DMOG_STOPPED`, up to and including the next `dmog_stream_finish`. `DMOG_ERROR_INTERNAL` is
 * repeated in the same way.
 */
dmog_status dmog_stream_scan(dmog_stream *stream,
                             dmog_scratch *scratch,
                             const uint8_t *data,
                             size_t len,
                             dmog_match_fn on_match,
                             void *context);

/**
 * Ends the data, and reports the matches that are anchored to its end. After `DMOG_OK` or
 * `DMOG_STOPPED` the stream is as if newly opened. So is one that an earlier call left failed,
 * although this gives `DMOG_ERROR_INTERNAL` once more.
 */
dmog_status dmog_stream_finish(dmog_stream *stream,
                               dmog_scratch *scratch,
                               dmog_match_fn on_match,
                               void *context);

/**
 * All the bytes that a stream holds, heap included. From the stream's own callback it gives 0.
 */
size_t dmog_stream_memory(const dmog_stream *stream);

/**
 * Frees a stream, and reports nothing. From the stream's own callback, this takes effect as the
 * scan ends.
 */
void dmog_stream_free(dmog_stream *stream);

/**
 * Reports the candidates among the rules that are keyed to the buffers of one request, response or
 * handshake, and leaves out each that another of those buffers, or a length, rules out.
 *
 * The parts come in any order. A buffer with several values has a part for each, and rejects a rule
 * only if all of them do. A buffer with no part rejects nothing. The unfiltered rules are candidates
 * in every transaction, unless `flags` has `DMOG_SKIP_UNFILTERED`. The rest is as for `dmog_scan`.
 */
dmog_status dmog_scan_transaction(const dmog_db *db,
                                  dmog_scratch *scratch,
                                  const dmog_part *parts,
                                  size_t count,
                                  uint32_t flags,
                                  dmog_match_fn on_match,
                                  void *context);

/**
 * Adds a condition to the rule with this index: a transaction that supplies `buffer` must have a
 * value of it in which `signature` occurs, and whose length is from `min_len` to `max_len`.
 *
 * `signature` may be NULL if only the length counts, and a `max_len` of `UINT32_MAX` is no bound.
 * Rules from text get their conditions by themselves.
 */
dmog_status dmog_builder_add_condition(dmog_builder *builder,
                                       uint32_t rule,
                                       const char *buffer,
                                       const dmog_signature *signature,
                                       uint32_t min_len,
                                       uint32_t max_len);

/**
 * Reads a transform as `dmog_buffer` lists it, such as "dotprefix".
 *
 * Gives `DMOG_ERROR_ARGUMENT` for bad arguments, and for the transforms that need a hash function,
 * a decompressor, a regex engine, Lua or a list of domains.
 */
dmog_status dmog_transform_new(const char *text, dmog_transform **out);

/**
 * Transforms the `len` bytes at `data` in place, and gives their new length in `out`. They grow by
 * one byte at most. If they would pass `capacity`, it gives `DMOG_ERROR_ARGUMENT` and changes nothing.
 */
dmog_status dmog_transform_apply(const dmog_transform *transform,
                                 dmog_scratch *scratch,
                                 uint8_t *data,
                                 size_t len,
                                 size_t capacity,
                                 size_t *out);

/**
 * Frees a transform.
 */
void dmog_transform_free(dmog_transform *transform);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* DMOG_H */
