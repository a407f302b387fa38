//! The rules of one buffer, and the forms in which the engines get them.

use std::path::PathBuf;

use dmog::{Builder, Error, Explanation};

use crate::chain::{Chain, Link};
use crate::common::Failure;
use crate::marks::Marks;

/// How much of each rule an engine matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// Every literal, with its gaps and anchors.
    Chains,
    /// One literal, as a host hands it to its matcher.
    FastPattern,
    /// The chains, across the packets of a flow.
    Streams,
    /// Every literal as if it were a fast pattern: in any order, with no gaps.
    Literals,
}

impl Form {
    pub fn title(self) -> &'static str {
        match self {
            Form::Chains => "Whole chains",
            Form::FastPattern => "Fast pattern",
            Form::Streams => "Streams",
            Form::Literals => "All literals",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Rule {
    pub gid: u32,
    pub sid: u32,
    pub chains: Vec<Chain>,
    /// It keeps its offsets if it is the first of its chain.
    pub fast_pattern: Link,
    /// Whether the rule's writer chose the fast pattern.
    pub marked: bool,
}

impl Rule {
    fn new(explanation: &Explanation, marks: &Marks) -> Result<Rule, Failure> {
        let (gid, sid) = (explanation.rule().gid(), explanation.rule().sid());
        let unreadable = |text| Failure::Error(format!("rule {gid}:{sid}: cannot read `{text}`"));
        let parse = |text| Chain::parse(text).ok_or_else(|| unreadable(text));
        let chains = explanation.chains().map(parse).collect::<Result<Vec<_>, _>>()?;
        let marked = marks.get(gid, sid).and_then(|mark| find_marked(&chains, mark));
        let longest = || placed(&chains).min_by_key(|link| std::cmp::Reverse(link.bytes.len()));
        let fast_pattern = marked.clone().or_else(longest).expect("a filtered rule has a literal");
        Ok(Rule { gid, sid, chains, fast_pattern, marked: marked.is_some() })
    }

    /// The chains that must all occur for the rule to be reported in this form.
    pub fn chains_in(&self, form: Form) -> Vec<Chain> {
        match form {
            Form::Chains | Form::Streams => self.chains.clone(),
            Form::FastPattern => vec![self.fast_pattern.clone().into()],
            Form::Literals => placed(&self.chains).map(Chain::from).collect(),
        }
    }
}

/// Each literal, with what its own gap says of its offset in the data.
fn placed(chains: &[Chain]) -> impl Iterator<Item = Link> {
    let links = chains.iter().flat_map(|chain| chain.links.iter().enumerate());
    links.map(|(index, link)| if index == 0 { link.clone() } else { link.anywhere() })
}

/// The marked content may be only a part of a literal, since adjacent contents are joined.
fn find_marked(chains: &[Chain], mark: &[u8]) -> Option<Link> {
    let part_of = |link: Link| {
        let at =
            link.bytes.windows(mark.len().max(1)).position(|it| it.eq_ignore_ascii_case(mark))?;
        let bytes = link.bytes[at..][..mark.len()].to_vec();
        let (least, most) = (link.least + at as i32, link.most.map(|most| most + at as i32));
        let part = Link { least, most, bytes, caseless: link.caseless };
        Some((link.bytes.len(), if link.is_anywhere() { part.anywhere() } else { part }))
    };
    placed(chains).filter_map(part_of).min_by_key(|(len, _)| *len).map(|(_, part)| part)
}

/// What was read, and the part of it that is keyed to the buffer.
pub struct RuleSet {
    pub read: usize,
    pub rules: Vec<Rule>,
}

impl RuleSet {
    pub fn from_paths(paths: &[PathBuf], buffer: &str) -> Result<RuleSet, Failure> {
        let (mut builder, mut marks) = (reviewer(), Marks::default());
        for path in paths {
            match builder.add_path(path) {
                Err(error @ Error::MalformedRules(_)) => {
                    let note = format!("{}: {error}; `dmog check` says why", path.display());
                    eprintln!("warning: {}", crate::text::safe(&note));
                }
                outcome => outcome?,
            }
            marks.add_path(path).map_err(|source| Error::Io { path: path.clone(), source })?;
        }
        RuleSet::keyed_to(buffer, &builder, &marks)
    }

    pub fn from_text(text: &str, buffer: &str) -> Result<RuleSet, Failure> {
        let (mut builder, mut marks) = (reviewer(), Marks::default());
        builder.add_rules(text, "generated")?;
        marks.add_text(text);
        RuleSet::keyed_to(buffer, &builder, &marks)
    }

    fn keyed_to(buffer: &str, builder: &Builder, marks: &Marks) -> Result<RuleSet, Failure> {
        let database = builder.build()?;
        let unknown = |_| Failure::Error(format!("no dialect has the buffer `{buffer}`"));
        let id = database.buffer(buffer).map_err(unknown)?;
        let name = database.buffers().find(|it| it.1 == id).map_or(buffer, |it| it.0);
        let keyed = builder.explanations().iter().filter(|it| it.rule().buffer() == Some(name));
        let rules = keyed.map(|it| Rule::new(it, marks)).collect::<Result<Vec<_>, _>>()?;
        if rules.is_empty() {
            let advice = "`dmog stats` lists the buffers that have rules";
            return Err(Failure::Error(format!("no rule is keyed to `{buffer}`; {advice}")));
        }
        Ok(RuleSet { read: builder.rules().len(), rules })
    }
}

fn reviewer() -> Builder {
    let mut builder = Builder::new();
    builder.set_review(true);
    builder
}
