//! Edits of groups and of the routing. An edit that would feed back changes nothing, and says why.

use super::{Editor, InsertId, Role, RoutingError, Track, TrackId};
use std::{collections::HashMap, sync::Arc};

impl Editor<'_> {
    /// Puts tracks and groups into a new group, which lies in the innermost group that holds them all.
    pub fn add_group(&mut self, name: &str, members: &[TrackId]) -> Result<TrackId, RoutingError> {
        let routing = self.song.routing();
        let around = |strip| routing.path(strip).skip(1).map(|group| group.id);
        let mut strips = routing.outline(false);
        // A strip whose group is among the members moves with that group.
        strips.retain(|strip| members.contains(&strip.id) && !around(strip).any(|id| members.contains(&id)));
        let holds_all = |id: &TrackId| strips.iter().all(|strip| around(strip).any(|group| group == *id));
        let output = strips.first().and_then(|first| around(first).find(holds_all));
        let colour = strips.first().map_or(0, |first| first.colour);
        let members = Vec::from_iter(strips.iter().map(|strip| strip.id));
        self.reroute(|editor| {
            let id = TrackId(editor.song.fresh_id());
            let label = Some(name.into());
            let group = Track { label, role: Role::Group, output, colour, ..Track::new(id, None) };
            editor.song.groups.push(Arc::new(group));
            members.iter().for_each(|&member| editor.connect(member, Some(id)));
            id
        })
    }

    /// Removes a group with its effects. Its members play into whatever the group played into.
    pub fn remove_group(&mut self, id: TrackId) {
        let Some(group) = self.song.groups.extract_if(.., |group| group.id == id).next() else { return };
        for member in self.song.strips_mut().filter(|strip| strip.output == Some(id)) {
            Arc::make_mut(member).output = group.output;
        }
        self.song.forget_strip(id);
    }

    /// Sends tracks and groups to `group`, where they go last, or with `None` to the master.
    pub fn set_output(&mut self, strips: &[TrackId], group: Option<TrackId>) -> Result<(), RoutingError> {
        let rows = Vec::from_iter(self.song.outline(false).iter().map(|row| (row.id, row.output)));
        self.reroute(|editor| {
            for (id, _) in rows.into_iter().filter(|(id, output)| strips.contains(id) && *output != group) {
                group.into_iter().for_each(|group| editor.place_beside(id, group, true));
                editor.connect(id, group);
            }
        })
    }

    /// Moves a row of the track list past `other`, and into the group that it lands in.
    pub fn move_strip(&mut self, id: TrackId, other: TrackId) -> Result<(), RoutingError> {
        let rows = self.song.outline(false);
        let [Some(from), Some(to)] = [id, other].map(|id| rows.iter().position(|row| row.id == id)) else {
            return Ok(());
        };
        let enters = to > from && rows[to].role == Role::Group && !rows[to].is_folded;
        let output = if enters { Some(other) } else { rows[to].output };
        self.reroute(|editor| {
            editor.place_beside(id, other, to > from && !enters);
            editor.connect(id, output);
        })
    }

    /// Moves a row to the end of the track list, outside every group.
    pub fn move_to_end(&mut self, id: TrackId) -> Result<(), RoutingError> {
        let last = self.song.outline(false).iter().rfind(|row| row.output.is_none()).map(|row| row.id);
        self.reroute(|editor| {
            last.into_iter().for_each(|last| editor.place_beside(id, last, true));
            editor.connect(id, None);
        })
    }

    /// Moves the tracks in strip `id` before or after those in strip `other`.
    fn place_beside(&mut self, id: TrackId, other: TrackId, is_after: bool) {
        let [moved, others] = [id, other].map(|strip| self.song.tracks_in(strip));
        let tracks = &mut self.song.tracks;
        let own = tracks.iter().position(|track| moved.contains(&track.id)).unwrap_or(0);
        let moved = Vec::from_iter(tracks.extract_if(.., |track| moved.contains(&track.id)));
        let mut places = (0..tracks.len()).filter(|&place| others.contains(&tracks[place].id));
        let place =
            if is_after { places.next_back().map(|last| last + 1) } else { places.next() }.unwrap_or(own);
        tracks.splice(place..place, moved);
    }

    pub fn set_side_chain(
        &mut self,
        strip: TrackId,
        insert: InsertId,
        source: Option<TrackId>,
    ) -> Result<(), RoutingError> {
        self.reroute(|editor| editor.change_insert(strip, insert, |insert| insert.key = source))
    }

    pub fn set_folded(&mut self, id: TrackId, is_folded: bool) {
        if let Some(group) = self.track_mut(id).filter(|strip| strip.role == Role::Group) {
            group.is_folded = is_folded;
        }
    }

    fn connect(&mut self, id: TrackId, group: Option<TrackId>) {
        if let Some(strip) = self.track_mut(id).filter(|strip| strip.role != Role::Bus) {
            strip.output = group;
        }
    }

    fn reroute<T>(&mut self, change: impl FnOnce(&mut Self) -> T) -> Result<T, RoutingError> {
        let before = self.song.clone();
        let result = change(self);
        let check = self.song.routing().check();
        check.inspect_err(|_| *self.song = before)?;
        self.sort_tracks();
        Ok(result)
    }

    /// Puts the tracks in the order of the track list, so that every view and export has that order.
    fn sort_tracks(&mut self) {
        let rows: HashMap<_, _> = self.song.outline(false).iter().map(|row| row.id).zip(0..).collect();
        let mut sorted =
            Vec::from_iter(self.song.tracks.iter().filter(|track| rows.contains_key(&track.id)).cloned());
        sorted.sort_by_key(|track| rows.get(&track.id));
        let places = self.song.tracks.iter_mut().filter(|track| rows.contains_key(&track.id));
        places.zip(sorted).for_each(|(place, track)| *place = track);
        // Project files list bindings by strip.
        let strips = Vec::from_iter(self.song.strips().map(|strip| strip.id));
        self.song.bindings.sort_by_key(|binding| strips.iter().position(|&id| id == binding.track));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        song::{Document, Song, TrackMix, routing::DEEPEST_NESTING},
        testing,
    };

    /// Four tracks. The second and fourth are in "Inner", which is in "Outer" with the third.
    fn nested() -> (Document, [TrackId; 4], [TrackId; 2]) {
        let mut document = Document::new(testing::song(&[&[(0, "90 3C 40")][..]; 4]));
        let ids = std::array::from_fn(|index| document.song().tracks[index].id);
        let groups = document.edit("Test", |editor| {
            let outer = editor.add_group("Outer", &ids[1..]).unwrap();
            [outer, editor.add_group("Inner", &[ids[3], ids[1]]).unwrap()]
        });
        (document, ids, groups)
    }

    fn rows(song: &Song) -> Vec<TrackId> {
        song.outline(true).iter().map(|strip| strip.id).collect()
    }

    #[test]
    fn a_group_stands_before_its_members_and_folds_them_away() {
        let (mut document, [a, b, c, d], [outer, inner]) = nested();
        assert_eq!(rows(document.song()), [a, outer, inner, b, d, c]);
        document.edit("Test", |editor| editor.set_folded(inner, true));
        assert_eq!(rows(document.song()), [a, outer, inner, c]);
        document.edit("Test", |editor| editor.remove_group(inner));
        assert_eq!(rows(document.song()), [a, outer, b, d, c]);
        let all = document.edit("Test", |editor| editor.add_group("All", &[a, outer, c])).unwrap();
        assert_eq!(rows(document.song()), [all, a, outer, b, d, c]);
        assert_eq!(document.song().track(c).unwrap().output, Some(outer));
    }

    #[test]
    fn a_routing_that_would_feed_back_is_refused_and_changes_nothing() {
        let (mut document, [a, b, ..], [outer, inner]) = nested();
        let [on_a, on_b, on_outer] = [a, b, outer].map(|strip| {
            document.edit("Test", |editor| editor.add_insert(strip, testing::effect("compressor")).unwrap())
        });
        document.edit("Test", |editor| editor.set_side_chain(a, on_a, Some(inner))).unwrap();
        document.edit("Test", |editor| editor.set_side_chain(outer, on_outer, Some(outer))).unwrap();
        let before = document.song().clone();
        let errors = document.edit("Test", |editor| {
            [
                editor.set_output(&[outer], Some(inner)),
                editor.set_output(&[inner], Some(inner)),
                editor.set_output(&[a], Some(inner)),
                editor.set_side_chain(b, on_b, Some(outer)),
            ]
        });
        let expected = [
            RoutingError::GroupInItself("Outer".into()),
            RoutingError::GroupInItself("Inner".into()),
            RoutingError::SideChainLoop("Inner".into(), a),
            RoutingError::SideChainLoop("Outer".into(), b),
        ];
        assert_eq!(errors, expected.map(Err));
        assert_eq!(*document.song(), before);
    }

    #[test]
    fn a_moved_row_joins_the_group_that_it_lands_in() {
        let (mut document, [a, b, c, d], [outer, inner]) = nested();
        let mut moved = |id, other| {
            document.edit("Test", |editor| editor.move_strip(id, other)).unwrap();
            (rows(document.song()), document.song().track(id).unwrap().output)
        };
        assert_eq!(moved(a, outer), (vec![outer, a, inner, b, d, c], Some(outer)));
        assert_eq!(moved(a, d), (vec![outer, inner, b, d, a, c], Some(inner)));
        assert_eq!(moved(inner, c), (vec![outer, c, inner, b, d, a], Some(outer)));
        assert_eq!(moved(d, outer), (vec![d, outer, c, inner, b, a], None));
        document.edit("Test", |editor| editor.set_output(&[d], Some(inner))).unwrap();
        assert_eq!(rows(document.song()), [outer, c, inner, b, a, d]);
        assert!(document.song().tracks.iter().map(|track| track.id).eq([c, b, a, d]));
    }

    #[test]
    fn nesting_has_a_limit() {
        let (mut document, [a, ..], _) = nested();
        let results = document.edit("Test", |editor| {
            Vec::from_iter((0..=DEEPEST_NESTING).map(|_| editor.add_group("G", &[a])))
        });
        assert_eq!(results.iter().position(Result::is_err), Some(DEEPEST_NESTING));
    }

    #[test]
    fn mute_and_solo_reach_through_groups() {
        let (document, [a, b, c, d], [outer, inner]) = nested();
        let heard = |muted: &[TrackId], soloed: &[TrackId]| {
            let mut document = Document::new(document.song().clone());
            for id in [a, b, c, d, outer, inner] {
                let mix =
                    TrackMix { mute: muted.contains(&id), solo: soloed.contains(&id), ..Default::default() };
                document.edit("Test", |editor| editor.set_mix(id, mix));
            }
            let routing = document.song().routing();
            Vec::from_iter(
                routing.outline(false).iter().filter(|own| routing.is_heard(own)).map(|own| own.id),
            )
        };
        assert_eq!(heard(&[inner], &[]), [a, outer, c]);
        assert_eq!(heard(&[outer], &[d]), [outer, inner, d]);
        assert_eq!(heard(&[b], &[outer]), [outer, inner, d, c]);
        assert_eq!(heard(&[inner], &[outer, a]), [a, outer, c]);
    }
}
