//! Groups: subsets of a database's rules that are scanned on their own.
//!
//! The caller lists a group's rules, or [`ports`] derives them from the headers. [`numbering`] then
//! gives each group a matcher for each buffer, and [`sharing`] keeps those matchers few.

pub(crate) mod numbering;
mod port_set;
pub(crate) mod ports;
pub(crate) mod rule_set;
mod sharing;

use rustc_hash::FxHashSet;

use self::ports::PortTable;
use crate::util::heap::Heap;
use crate::{Database, Error};

/// Which way a packet travels in its flow.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Direction {
    /// The host cannot tell, so no `flow` option leaves a rule out.
    #[default]
    Unknown,
    /// From the client.
    ToServer,
    /// From the server.
    ToClient,
}

/// The groups of a database.
#[derive(Debug)]
pub(crate) struct GroupTable {
    /// No two have the same rules.
    pub(crate) distinct: Vec<Database>,
    /// By the number that the builder gave: an index into `distinct`.
    pub(crate) listed: Vec<u32>,
    /// Gives indexes into `distinct`.
    pub(crate) by_port: Option<PortTable>,
}

impl GroupTable {
    pub(crate) fn memory(&self) -> usize {
        let lists = self.distinct.iter().map(Database::unfiltered);
        let lists: FxHashSet<_> = lists.map(|list| (list.as_ptr(), size_of_val(list))).collect();
        size_of::<GroupTable>()
            + self.distinct.heap()
            + self.distinct.iter().map(Database::own_memory).sum::<usize>()
            + lists.iter().map(|&(_, bytes)| bytes).sum::<usize>()
            + self.listed.heap()
            + self.by_port.as_ref().map_or(0, PortTable::memory)
    }
}

impl Database {
    /// The group that [`Builder::add_group`](crate::Builder::add_group) gave this number. It scans
    /// and opens streams as a database does, and reports rules under the same indexes.
    pub fn group(&self, number: u32) -> Result<&Database, Error> {
        Ok(&self.distinct_groups()[self.index_of_group(number)?])
    }

    /// The group for a packet, of a database that was built with
    /// [`Builder::set_port_groups`](crate::Builder::set_port_groups). `protocol` is the IP protocol's
    /// number; where that has no ports, they are ignored.
    ///
    /// It has every rule whose header and `flow` direction may fit the packet, and some that do not:
    /// addresses and the client's port are left to the host.
    ///
    /// ```
    /// use dmog::{Builder, Direction};
    ///
    /// let rules = r#"
    /// alert tcp any any -> any $HTTP_PORTS (flow:to_server; content:"/setup.php"; sid:1;)
    /// alert tcp any any -> any 21 (content:"USER root"; sid:2;)"#;
    /// let mut builder = Builder::new();
    /// builder.set_variable("HTTP_PORTS", "[80,8080]");
    /// builder.set_port_groups(true);
    /// builder.add_rules(rules, "example.rules")?;
    /// let database = builder.build()?;
    ///
    /// let web = database.port_group(6, 49152, 8080, Direction::ToServer)?;
    /// assert!(web.has_rule(0) && !web.has_rule(1));
    /// # Ok::<(), dmog::Error>(())
    /// ```
    #[inline]
    pub fn port_group(
        &self,
        protocol: u8,
        source_port: u16,
        destination_port: u16,
        direction: Direction,
    ) -> Result<&Database, Error> {
        let index =
            self.index_of_port_group(protocol, [source_port, destination_port], direction)?;
        Ok(&self.distinct_groups()[index])
    }

    #[inline]
    pub(crate) fn distinct_groups(&self) -> &[Database] {
        self.groups().map_or(&[], |groups| &groups.distinct)
    }

    pub(crate) fn index_of_group(&self, number: u32) -> Result<usize, Error> {
        let index = self.groups().and_then(|groups| groups.listed.get(number as usize));
        let unknown = || Error::InvalidArgument(format!("there is no group {number}"));
        Ok(*index.ok_or_else(unknown)? as usize)
    }

    #[inline]
    pub(crate) fn index_of_port_group(
        &self,
        protocol: u8,
        ports: [u16; 2],
        direction: Direction,
    ) -> Result<usize, Error> {
        let table = self.groups().and_then(|groups| groups.by_port.as_ref());
        let missing = || Error::InvalidArgument("the database has no groups by port".into());
        Ok(table.ok_or_else(missing)?.group(protocol, ports, direction) as usize)
    }
}
