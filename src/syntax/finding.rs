//! What can be wrong with a rule, before it is tied to a file and a line.
//!
//! A finding holds a slice of the text, which costs nothing to make. Its line and column are worked
//! out only if it is reported. To add a kind, add a row to the table of codes here and to
//! docs/diagnostics.md.

use std::borrow::Cow;

use nom::IResult;
use nom::error::{ErrorKind, ParseError};

use super::diagnostic::Severity;
use super::spelling;

/// What a kind of diagnostic means for the rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Class {
    /// The text cannot be read.
    Error,
    /// The rule was compiled, but its host would refuse or skip it.
    Refusal,
    Warning,
}

macro_rules! codes {
    ($($variant:ident $class:ident $name:literal $advice:literal,)*) => {
        /// The kinds of diagnostic. Their names never change.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Code {
            $($variant,)*
        }

        impl Code {
            pub(crate) const ALL: &[Code] = &[$(Code::$variant,)*];

            pub(crate) fn name(self) -> &'static str {
                match self {
                    $(Code::$variant => $name,)*
                }
            }

            fn class(self) -> Class {
                match self {
                    $(Code::$variant => Class::$class,)*
                }
            }

            pub(crate) fn advice(self) -> &'static str {
                match self {
                    $(Code::$variant => $advice,)*
                }
            }
        }
    };
}

codes! {
    NotARule Error "not-a-rule"
        "a rule reads `action protocol source port -> destination port (options)`; start a comment with `#`",
    BadHeader Error "bad-header"
        "a header reads `action protocol source port -> destination port`",
    UnclosedRule Error "unclosed-rule" "end the rule with `)`",
    BadOption Error "bad-option" "an option reads `keyword;` or `keyword:value;`",
    BadString Error "bad-string"
        "put the text between two `\"`, and write `\\\"`, `\\;` and `\\\\` within it",
    BadCharacter Error "bad-character"
        "retype it in ASCII; word processors and web pages swap in look-alikes",
    BadHex Error "bad-hex" "write two digits a byte between bars, as in `|0D 0A|`; a literal bar is `|7C|`",
    BadValue Error "bad-value" "correct the value, or add the `;` that should end it",
    BadPcre Error "bad-pcre" "write `pcre:\"/pattern/flags\";`, with `\\;` for a semicolon",
    NoContent Error "no-content" "put the modifier after the content that it applies to",
    MissingSid Error "missing-sid" "add a number that no other rule has, as in `sid:1000001;`",
    WrongDialect Error "wrong-dialect" "state the dialect that the rule is written in, or rewrite it",
    BadInclude Error "bad-include" "name a readable file, by a path from the folder of this one",
    PackedFile Error "packed-file" "unpack it, and read the `.rules` files in it",
    Limit Error "limit" "split or simplify the input",
    SkippedText Refusal "skipped-text"
        "close the comment",
    BadLayout Refusal "bad-layout" "lay the rule out as its host expects",
    BadEncoding Refusal "bad-encoding" "save the file as UTF-8, without a byte-order mark",
    MissingSemicolon Refusal "missing-semicolon" "end each option with `;`",
    UnknownAction Refusal "unknown-action" "start the rule with an action such as `alert` or `drop`",
    UnknownProtocol Refusal "unknown-protocol" "name a protocol that the host knows, such as `tcp` or `udp`",
    InvalidAddress Refusal "invalid-address"
        "write `any`, a variable, an address such as `10.0.0.0/8`, or a list of these in `[` and `]`",
    InvalidPort Refusal "invalid-port"
        "write `any`, a variable, a port, a range such as `1024:2048`, or a list of these in `[` and `]`",
    InvalidValue Refusal "invalid-value" "correct the value; the host's manual has the forms of each keyword",
    InvalidPcre Refusal "invalid-pcre" "correct the pattern; a `\\` makes a punctuation mark plain text",
    RepeatedOption Refusal "repeated-option" "keep one of the two",
    ConflictingOptions Refusal "conflicting-options" "move or remove the option",
    EmptyBuffer Refusal "empty-buffer" "put the buffer's keyword before the contents that it applies to",
    CannotMatch Refusal "cannot-match" "correct the content, or what it contradicts",
    UnreadableFile Warning "unreadable-file" "repair or remove the link; the other files were read",
    NoRules Warning "no-rules" "check that this is the right file, and that it was saved whole",
    UnknownAllowance Warning "unknown-code" "name the code of a warning, as in `# dmog: allow weak-trigger`",
    UnknownVariable Warning "unknown-variable"
        "check the spelling, or set the variable, as with `--var NAME=VALUE`",
    Unfiltered Warning "unfiltered"
        "the host must evaluate it on all traffic; add a content that every match holds",
    WeakTrigger Warning "weak-trigger" "add a longer or rarer content, or anchor this one with depth",
    DuplicateSid Refusal "duplicate-sid" "hosts keep only one of the two; give each rule its own sid",
    UnknownKeyword Refusal "unknown-keyword"
        "check the spelling; it might change any other condition, so the rule is always a candidate",
    ForeignSyntax Refusal "foreign-syntax" "keep each dialect in files of its own",
    AmbiguousDialect Warning "ambiguous-dialect" "state the dialect",
    HostsDiffer Warning "hosts-differ" "use the spelling that every host reads alike",
    BadWindow Refusal "bad-window" "a host may refuse the rule; the bound is ignored here",
    NonAscii Warning "non-ascii"
        "write the bytes in hex, as in `|C3 A9|` or `\\xC3\\xA9`, which no editor re-encodes",
}

/// Something to tell the writer of a rule.
#[derive(Clone, Debug)]
pub(crate) struct Finding<'a> {
    pub(crate) code: Code,
    /// The slice of the text that it is about.
    pub(crate) at: &'a [u8],
    pub(crate) message: Cow<'static, str>,
    /// What to do about it, where that is more exact than the code's advice.
    pub(crate) fix: Option<Box<str>>,
    /// It is a warning that the host refuses or skips the rule.
    pub(crate) is_refusal: bool,
}

impl Finding<'_> {
    pub(crate) fn with_fix(self, fix: impl Into<Box<str>>) -> Self {
        Finding { fix: Some(fix.into()), ..self }
    }

    /// Advises the known word that is closest to the text that it is about, if one is close.
    pub(crate) fn suggesting<'k>(self, known: impl IntoIterator<Item = &'k str>) -> Self {
        match spelling::nearest(self.at, known) {
            Some(word) => self.with_fix(format!("did you mean `{word}`?")),
            None => self,
        }
    }

    /// Says whether the host refuses the rule, where that does not follow from the code.
    pub(crate) fn refused(self, is_refusal: bool) -> Self {
        Finding { is_refusal, ..self }
    }
}

impl Code {
    pub(crate) fn severity(self) -> Severity {
        if self.class() == Class::Error { Severity::Error } else { Severity::Warning }
    }

    /// Whether a warning of this kind usually means that the host refuses or skips the rule.
    pub(crate) fn is_refusal(self) -> bool {
        self.class() == Class::Refusal
    }

    #[cold]
    pub(crate) fn at<'a>(self, at: &'a [u8], message: impl Into<Cow<'static, str>>) -> Finding<'a> {
        Finding {
            code: self,
            at,
            message: message.into(),
            fix: None,
            is_refusal: self.is_refusal(),
        }
    }
}

/// What the parsers of a rule's grammar give. A `Failure` is worded for the rule's writer; an
/// `Error` only says that another alternative should be tried.
pub(crate) type Checked<'a, T> = IResult<&'a [u8], T, Finding<'a>>;

impl<'a> ParseError<&'a [u8]> for Finding<'a> {
    #[inline]
    fn from_error_kind(at: &'a [u8], _: ErrorKind) -> Finding<'a> {
        Finding {
            code: Code::NotARule,
            at,
            message: Cow::Borrowed("expected a rule"),
            fix: None,
            is_refusal: false,
        }
    }

    fn append(_: &'a [u8], _: ErrorKind, inner: Finding<'a>) -> Finding<'a> {
        inner
    }
}
