//! Where each strip's sound goes: the tree of groups, the order that side-chains impose, and mute and solo.

use super::{Role, Song, Track, TrackId};
use std::{
    collections::{HashMap, HashSet},
    fmt,
};

/// The most groups that can lie between a track and the master.
pub const DEEPEST_NESTING: usize = 8;

/// Why a routing is refused. The text is the name of a group.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum RoutingError {
    GroupInItself(String),
    /// With the strip whose effect listens to the group.
    SideChainLoop(String, TrackId),
    TooDeep,
    NoSuchGroup(TrackId),
}

impl fmt::Display for RoutingError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::GroupInItself(name) => write!(f, "\"{name}\" would play into itself, and feed back"),
            Self::SideChainLoop(name, _) => {
                write!(f, "\"{name}\" would feed back through the side-chain of an effect inside it")
            }
            Self::TooDeep => write!(f, "groups can be nested at most {DEEPEST_NESTING} deep"),
            Self::NoSuchGroup(id) => write!(f, "there is no group with id {}", id.0),
        }
    }
}

/// An index of one version of a song.
pub struct RoutingTable<'a> {
    song: &'a Song,
    groups: HashMap<TrackId, &'a Track>,
    /// The strips that play into each group. Those under `None` play into the master.
    members: HashMap<Option<TrackId>, Vec<&'a Track>>,
    side_chain_sources: HashSet<TrackId>,
    /// The soloed tracks and groups, and every group around them.
    on_solo_path: HashSet<TrackId>,
    has_soloed_return: bool,
}

impl Song {
    pub fn routing(&self) -> RoutingTable<'_> {
        let mut table = RoutingTable {
            song: self,
            groups: self.groups.iter().map(|group| (group.id, &**group)).collect(),
            members: HashMap::new(),
            side_chain_sources: self.inserts().filter_map(|insert| insert.key).collect(),
            on_solo_path: HashSet::new(),
            has_soloed_return: self.returns.iter().any(|bus| bus.mix.solo),
        };
        let strips = || self.tracks.iter().chain(&self.groups);
        strips().for_each(|strip| table.members.entry(strip.output).or_default().push(strip));
        let soloed = strips().filter(|strip| strip.mix.solo);
        table.on_solo_path = soloed.flat_map(|strip| table.path(strip)).map(|strip| strip.id).collect();
        table
    }

    /// As [`RoutingTable::outline`].
    pub fn outline(&self, hides_folded: bool) -> Vec<&Track> {
        if self.groups.is_empty() {
            self.instrument_tracks().collect()
        } else {
            self.routing().outline(hides_folded)
        }
    }

    /// The tracks that play through a group, at any depth. For a track, this is the track itself.
    pub fn tracks_in(&self, id: TrackId) -> Vec<TrackId> {
        let routing = self.routing();
        let inside = self.instrument_tracks().filter(|track| routing.path(track).any(|strip| strip.id == id));
        inside.map(|track| track.id).collect()
    }
}

impl<'a> RoutingTable<'a> {
    /// The strip, and then the groups that it plays through, from the innermost.
    pub fn path(&self, strip: &'a Track) -> impl Iterator<Item = &'a Track> {
        // The limit ends the path of a routing that is being checked, and is still longer than any valid path.
        std::iter::successors(Some(strip), |strip| self.group_of(strip)).take(DEEPEST_NESTING + 2)
    }

    pub fn group_of(&self, strip: &Track) -> Option<&'a Track> {
        self.groups.get(&strip.output?).copied()
    }

    /// The tracks and groups that play straight into a group, or with `None` into the master.
    pub fn members(&self, group: Option<TrackId>) -> &[&'a Track] {
        self.members.get(&group).map_or(&[], Vec::as_slice)
    }

    pub fn check(&self) -> Result<(), RoutingError> {
        for strip in self.song.tracks.iter().chain(&self.song.groups) {
            if let Some(id) = strip.output.filter(|id| !self.groups.contains_key(id)) {
                return Err(RoutingError::NoSuchGroup(id));
            } else if self.path(strip).skip(1).any(|group| group.id == strip.id) {
                return Err(RoutingError::GroupInItself(strip.label.clone().unwrap_or_default()));
            }
        }
        let depth = |group| self.path(group).count();
        if self.song.groups.iter().any(|group| depth(group) > DEEPEST_NESTING) {
            return Err(RoutingError::TooDeep);
        }
        let ordered: HashSet<_> = self.groups_in_order().iter().map(|group| group.id).collect();
        // Every group that is left out waits for another such group, so following them leads into a loop.
        let is_waiting = |group: &&Track| !ordered.contains(&group.id);
        let (first, count) =
            (self.song.groups.iter().map(|group| &**group).find(is_waiting), self.groups.len());
        let chain = std::iter::successors(first, |group| self.sources_of(group).find(is_waiting));
        match chain.skip(count).take(count).find(|group| self.side_chain_sources.contains(&group.id)) {
            Some(group) => {
                let is_in_loop = |strip: &Track| self.group_of(strip).is_some_and(|own| is_waiting(&own));
                let listens = |strip: &Track| strip.inserts.iter().any(|own| own.key == Some(group.id));
                let listener =
                    self.song.strips().find(|strip| is_in_loop(strip) && listens(strip)).unwrap_or(group);
                Err(RoutingError::SideChainLoop(group.label.clone().unwrap_or_default(), listener.id))
            }
            None => Ok(()),
        }
    }

    /// The groups that a group's input depends on, as its members or as their side-chains.
    fn sources_of(&self, group: &Track) -> impl Iterator<Item = &'a Track> {
        let members = self.members(Some(group.id)).iter();
        let ids =
            members.flat_map(|member| member.inserts.iter().filter_map(|own| own.key).chain([member.id]));
        ids.filter_map(|id| self.groups.get(&id).copied())
    }

    /// Lists each group after its sources. Groups that feed back are left out.
    pub fn groups_in_order(&self) -> Vec<&'a Track> {
        let (mut waiting, mut dependants, mut order) =
            (HashMap::new(), HashMap::<_, Vec<_>>::new(), Vec::new());
        for group in self.song.groups.iter().map(|group| &**group) {
            let needed = HashSet::<_>::from_iter(self.sources_of(group).map(|source| source.id));
            needed.iter().for_each(|id| dependants.entry(*id).or_default().push(group));
            waiting.insert(group.id, needed.len());
            order.extend(needed.is_empty().then_some(group));
        }
        let mut next = 0;
        while let Some(done) = order.get(next) {
            for group in dependants.remove(&done.id).unwrap_or_default() {
                let left = waiting.entry(group.id).or_default();
                *left -= 1;
                order.extend((*left == 0).then_some(group));
            }
            next += 1;
        }
        order
    }

    /// Whether mute and solo let the strip sound. Solo overrides the mute of its own strip and of the groups around it.
    pub fn is_heard(&self, strip: &'a Track) -> bool {
        match strip.role {
            Role::Bus if strip.id != TrackId::MASTER && self.has_soloed_return => strip.mix.solo,
            Role::Bus => !strip.mix.mute,
            _ if self.on_solo_path.is_empty() => self.path(strip).all(|own| !own.mix.mute),
            _ => {
                self.on_solo_path.contains(&strip.id)
                    || self
                        .path(strip)
                        .find(|own| own.mix.solo || own.mix.mute)
                        .is_some_and(|own| own.mix.solo)
            }
        }
    }

    /// Whether the strip's fader passes sound on. Returns that alone are soloed close the tracks' direct path to the
    /// master, and a silenced group still gets its members if it is a side-chain.
    pub fn feeds_output(&self, strip: &'a Track) -> bool {
        let is_direct_path = strip.role != Role::Bus && strip.output.is_none();
        let is_closed = is_direct_path && self.plays_returns_alone();
        let feeds_side_chain = || {
            let unmuted = self.path(strip).take_while(|own| !own.mix.mute);
            let mut silenced =
                unmuted.map_while(|own| self.group_of(own).filter(|group| !self.is_heard(group)));
            silenced.any(|group| self.side_chain_sources.contains(&group.id))
        };
        (self.is_heard(strip) && !is_closed) || feeds_side_chain()
    }

    pub fn plays_returns_alone(&self) -> bool {
        self.has_soloed_return && self.on_solo_path.is_empty()
    }

    /// Whether anything uses the track's sound.
    pub fn is_needed(&self, track: &'a Track) -> bool {
        self.is_heard(track) || self.feeds_output(track) || self.side_chain_sources.contains(&track.id)
    }

    /// The tracks that make sound and the groups, as the window lists them. A group stands in the place of its first
    /// track, and its members follow it. With `hides_folded`, the members of folded groups are left out.
    pub fn outline(&self, hides_folded: bool) -> Vec<&'a Track> {
        let mut places = HashMap::new();
        let strips = self.song.instrument_tracks().chain(self.song.groups.iter().map(|group| &**group));
        for (place, strip) in strips.enumerate() {
            self.path(strip).for_each(|own| _ = places.entry(own.id).or_insert(place));
        }
        let last_first = |group| {
            let mut members = self.members(group).to_vec();
            members.retain(|member| places.contains_key(&member.id));
            members.sort_by_key(|member| std::cmp::Reverse(places.get(&member.id)));
            members
        };
        let (mut rows, mut pending) = (Vec::new(), last_first(None));
        while let Some(strip) = pending.pop() {
            rows.push(strip);
            if strip.role == Role::Group && !(hides_folded && strip.is_folded) {
                pending.extend(last_first(Some(strip.id)));
            }
        }
        rows
    }
}
