//! libdmog, through its public Rust API.

use std::ops::ControlFlow;

use dmog::{BufferId, Builder, Database, Flags, Match, Scratch, Stream};

use super::{Engine, Report};
use crate::chain::Chain;
use crate::rules::{Form, Rule};
use crate::traffic::Traffic;

pub struct Libdmog {
    database: Database,
    scratch: Scratch,
    form: Form,
}

impl Libdmog {
    pub fn compile(rules: &[Rule], form: Form) -> Result<Libdmog, dmog::Error> {
        let mut builder = Builder::new();
        for rule in rules {
            let signature = rule.chains_in(form).iter().map(Chain::to_dmog).collect();
            builder.add_signature("payload", rule.gid, rule.sid, signature)?;
        }
        Ok(Libdmog { database: builder.build()?, scratch: Scratch::new(), form })
    }

    /// The same database with a scratch of its own, for another thread.
    pub fn share(&self) -> Libdmog {
        Libdmog { database: self.database.clone(), scratch: Scratch::new(), form: self.form }
    }

    /// The kernels that run, and how a block scan finds its triggers, in words.
    pub fn plan(&self) -> String {
        self.database.stats(BufferId::PAYLOAD).expect("the payload exists").fast_path
    }

    fn open(&self) -> Stream {
        self.database.stream(BufferId::PAYLOAD, Flags::NONE).expect("the payload exists")
    }
}

impl Engine for Libdmog {
    fn name(&self) -> &'static str {
        super::LIBDMOG
    }

    fn scan(&mut self, traffic: &Traffic, report: Report<'_>) {
        let mut pass_on = |unit, found: Match| {
            report(unit, found.rule);
            ControlFlow::Continue(())
        };
        if self.form == Form::Streams {
            let mut stream = self.open();
            for (unit, flow) in traffic.flows().enumerate() {
                for packet in flow {
                    let _ = stream.scan(&mut self.scratch, packet, |found| pass_on(unit, found));
                }
                let _ = stream.finish(&mut self.scratch, |found| pass_on(unit, found));
            }
            return;
        }
        let Libdmog { database, scratch, .. } = self;
        for (unit, data) in traffic.buffers().enumerate() {
            let _ = database
                .scan(scratch, BufferId::PAYLOAD, data, Flags::NONE, |found| pass_on(unit, found))
                .expect("the payload exists");
        }
    }

    fn size(&self) -> usize {
        self.database.memory()
    }

    fn stream_sizes(&mut self, traffic: &Traffic) -> Vec<usize> {
        let sizes = traffic.flows().filter_map(|flow| {
            let mut stream = self.open();
            let size_after = |packet| {
                let _ = stream.scan(&mut self.scratch, packet, |_| ControlFlow::Continue(()));
                stream.memory()
            };
            flow.map(size_after).max()
        });
        sizes.collect()
    }
}
