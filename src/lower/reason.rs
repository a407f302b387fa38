//! Why a condition is left to the host, in the words that `explain` shows.

pub(crate) type Reason = &'static str;

pub(crate) const NEGATED: Reason = "a negated match requires no bytes";
pub(crate) const PACKET: Reason = "it concerns the packet or the flow, not the bytes";
pub(crate) const PROTOCOL: Reason = "it tests a field that the host decodes";
pub(crate) const COMPUTED: Reason = "it computes on the bytes";
pub(crate) const SCRIPT: Reason = "it runs code";
pub(crate) const DECODES: Reason = "the host decodes these bytes while it evaluates the rule";
pub(crate) const AFTER_DECODE: Reason = "it follows base64_decode";
pub(crate) const DOUBTFUL_BUFFER: Reason = "which buffer it applies to is not certain";
pub(crate) const DOUBTFUL_BYTES: Reason = "which bytes it stands for is not certain";
pub(crate) const MAY_BE_ABSENT: Reason = "the rule also matches when its buffer is absent";
pub(crate) const LEAST_LENGTH: Reason = "a least length is not checked";
pub(crate) const PACKET_LENGTH: Reason = "it only bounds where contents lie";
pub(crate) const END_NOT_TIED: Reason = "no piece lies at a known distance from that end";
pub(crate) const VARIABLE: Reason = "its window depends on a variable, and is loosened";
pub(crate) const BAD_WINDOW: Reason = "its window contradicts itself, and is loosened";
pub(crate) const WIDENED: Reason = "the host can look beyond its window, so that is widened";
pub(crate) const CUT: Reason = "it need not end after the match before it, so the chain is cut";
pub(crate) const FILE_OFFSET: Reason = "its offset may count from the start of the file";
pub(crate) const ONLY_PREFILTERED: Reason = "Snort 2 matches it in either case, and anywhere";
pub(crate) const CURSOR_MOVED: Reason = "it is relative to a cursor that may be anywhere";
pub(crate) const CURSOR_INEXACT: Reason = "it is relative to a cursor that is known only in part";
pub(crate) const PCRE_PARTIAL: Reason = "only its literals, gaps and anchors are checked";
pub(crate) const PCRE_NO_LITERAL: Reason = "it requires no literal that is worth a search";
pub(crate) const PCRE_UNREADABLE: Reason = "it uses a construct whose effect is not modelled";

pub(crate) const UNKNOWN_KEYWORD: Reason = "it has an unknown keyword";
pub(crate) const NO_CERTAIN_LITERAL: Reason = "none of its contents can be relied on";
pub(crate) const DOUBTFUL_MODIFIER: Reason = "a modifier may belong to either of two contents";
pub(crate) const MALFORMED: Reason = "it is malformed";
pub(crate) const NOT_SUPPLIED: Reason = "the host supplies none of its buffers";
pub(crate) const NO_LITERAL: Reason = "it requires no literal";
