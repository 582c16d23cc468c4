//! Tags: the sets that an event can belong to, under the names that cat models use.
//!
//! The set of tags is open. A tag that liftmus's own code mentions is a variant of `Tag` and takes
//! one bit; any other tag is identified by its name. Names and sets of names are interned for the
//! life of the process, so that tags stay `Copy`.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use itertools::Itertools;

macro_rules! tags {
    ($($tag:ident = $name:literal),* $(,)?) => {
        /// A named set that an event can belong to, such as `R`, `W` or `DMB.SY`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum Tag {
            $($tag,)*
            /// A tag that has no variant of its own. Only [`Tag::named`] creates such a tag, so
            /// that no name has two tags.
            Other(Name),
        }

        enum TagBit { $($tag),* }

        impl Tag {
            const BUILT_IN_TAGS: &[Tag] = &[$(Tag::$tag),*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Tag::$tag => $name,)*
                    Tag::Other(Name(name)) => name,
                }
            }

            /// Returns the tag's bit in a `Tags` set, or 0 for a `Tag::Other`.
            const fn bit(self) -> u64 {
                match self {
                    $(Tag::$tag => 1 << TagBit::$tag as u8,)*
                    Tag::Other(_) => 0,
                }
            }
        }
    };
}

tags! {
    Read = "R", Write = "W", Fence = "F", Initial = "IW", Boundary = "Boundary",
    Exclusive = "X", Acquire = "A", AcquirePc = "Q", Release = "L", NoReturn = "NoRet",
    Amo = "AMO", Acq = "Acq", Rel = "Rel", AcqRel = "AcqRel",
    Relaxed = "RLX", Consume = "CON", SeqCst = "SC", NonAtomic = "NonAtomic", InRmw = "InRMW",
    Lock = "LK", MutexLock = "LS", LockRead = "LKR", LockWrite = "LKW", Unlock = "UL",
    LockFailed = "LF", ReadLocked = "RL", ReadUnlocked = "RU", Watched = "Watched",
    Mfence = "MFENCE", Lfence = "LFENCE", Sfence = "SFENCE",
    Sync = "SYNC", Lwsync = "LWSYNC", Eieio = "EIEIO", Isync = "ISYNC",
    Isb = "ISB", Dmb = "DMB", DmbSy = "DMB.SY", DmbLd = "DMB.LD", DmbSt = "DMB.ST",
    DsbSt = "DSB.ST",
    FenceRR = "Fence.r.r", FenceRW = "Fence.r.w", FenceRRw = "Fence.r.rw",
    FenceWR = "Fence.w.r", FenceWW = "Fence.w.w", FenceWRw = "Fence.w.rw",
    FenceRwR = "Fence.rw.r", FenceRwW = "Fence.rw.w", FenceRwRw = "Fence.rw.rw",
    FenceTso = "Fence.tso", FenceI = "Fence.i",
    NonTemporal = "NT", Reserving = "EX", ReadsRegister = "Rreg", WritesRegister = "Wreg",
    AddressPort = "ADDR", DataPort = "DATA", Decision = "B", Branch = "BCC", Selection = "PRED",
}

/// The names of the standard tags other than barriers, which every model may use.
const STANDARD_NON_BARRIER_NAMES: &str = "R W F IW Boundary X A Q L NoRet AMO Acq Rel AcqRel \
    RLX CON SC NonAtomic InRMW LK LS LKR LKW UL LF RL RU Watched";

/// The names of the standard barriers, which every model may use.
const STANDARD_BARRIER_NAMES: &str = "MFENCE LFENCE SFENCE SYNC LWSYNC EIEIO ISYNC ISB DMB DSB \
    DMB.SY DMB.LD DMB.ST DMB.ISH DMB.ISHLD DMB.ISHST \
    DMB.OSH DMB.OSHLD DMB.OSHST DMB.NSH DMB.NSHLD DMB.NSHST \
    DSB.SY DSB.LD DSB.ST DSB.ISH DSB.ISHLD DSB.ISHST \
    DSB.OSH DSB.OSHLD DSB.OSHST DSB.NSH DSB.NSHLD DSB.NSHST \
    Fence.r.r Fence.r.w Fence.r.rw Fence.w.r Fence.w.w Fence.w.rw \
    Fence.rw.r Fence.rw.w Fence.rw.rw Fence.tso Fence.i";

/// The interned name of a tag that has no variant in `Tag`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Name(&'static str);

static INTERNED_NAMES: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
static INTERNED_NAME_SETS: Mutex<BTreeSet<&[Name]>> = Mutex::new(BTreeSet::new());

/// Returns the unique `'static` copy of `value` in `kept`, and adds the copy if there is none.
fn intern<T: Ord + ?Sized>(kept: &Mutex<BTreeSet<&'static T>>, value: &T) -> &'static T
where
    Box<T>: for<'a> From<&'a T>,
{
    let mut kept = kept.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(known) = kept.get(value) {
        return known;
    }
    let lasting = Box::leak(Box::from(value));
    kept.insert(lasting);
    lasting
}

impl Tag {
    /// Returns the tag called `name`, and creates it if the name is new.
    pub fn named(name: &str) -> Tag {
        let fixed = Self::BUILT_IN_TAGS
            .iter()
            .copied()
            .find(|tag| tag.name() == name);
        fixed.unwrap_or_else(|| Tag::Other(Name(intern(&INTERNED_NAMES, name))))
    }

    /// Returns the tag of an annotation. A test writes the annotation `once` as `{once}` or
    /// `[once]`, and a bell file writes it as `'once`.
    pub fn annotation(name: &str) -> Tag {
        Tag::named(&format!("'{name}"))
    }

    pub fn as_annotation(self) -> Option<&'static str> {
        self.name().strip_prefix('\'')
    }

    /// Returns the tags that a model may use without declaring them.
    pub fn standard() -> impl Iterator<Item = Tag> {
        STANDARD_NON_BARRIER_NAMES
            .split(' ')
            .chain(STANDARD_BARRIER_NAMES.split(' '))
            .map(Tag::named)
    }

    pub fn is_barrier(self) -> bool {
        STANDARD_BARRIER_NAMES.split(' ').contains(&self.name())
    }

    /// Returns the standard barrier called `name`, ignoring letter case.
    pub fn barrier(name: &str) -> Option<Tag> {
        let standard = STANDARD_BARRIER_NAMES
            .split(' ')
            .find(|barrier| barrier.eq_ignore_ascii_case(name));
        standard.map(Tag::named)
    }
}

/// A set of tags.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Tags {
    bits: u64,
    /// The sorted names of the set's tags that are `Tag::Other`, and so are not stored in `bits`.
    other_names: &'static [Name],
}

impl Tags {
    pub const NONE: Tags = Tags::of(&[]);

    /// The tags of the event that marks the start or the end of a hardware transaction.
    pub const TRANSACTION_BOUNDARY: Tags = Tags::of(&[Tag::Fence, Tag::Boundary]);
    /// The tags of the `fence` statement in tests that are not assembly. They name every
    /// architecture's full barrier.
    pub const FULL_FENCE: Tags =
        Tags::of(&[Tag::Mfence, Tag::Sync, Tag::Dmb, Tag::DmbSy, Tag::FenceRwRw]);
    /// The tags of `lwfence`, which orders every pair of accesses except a write before a read.
    pub const LIGHT_FENCE: Tags =
        Tags::of(&[Tag::Lwsync, Tag::Dmb, Tag::DmbLd, Tag::DmbSt, Tag::FenceTso]);
    /// The tags of `cfence`, which makes a control dependency order later reads.
    pub const CONTROL_FENCE: Tags = Tags::of(&[Tag::Isync, Tag::Isb]);
    pub const ACQUIRE: Tags = Tags::of(&[Tag::Acquire, Tag::Acq]);
    pub const RELEASE: Tags = Tags::of(&[Tag::Release, Tag::Rel]);

    /// The tags of register accesses, branch decisions and the other events inside an instruction,
    /// which are created only for a model that refers to them.
    pub const INTERNAL: Tags = Tags::of(&[
        Tag::ReadsRegister,
        Tag::WritesRegister,
        Tag::AddressPort,
        Tag::DataPort,
        Tag::Decision,
        Tag::Branch,
        Tag::Selection,
    ]);

    /// The tags of C's memory orders.
    pub const C_MEMORY_ORDERS: Tags = Tags::of(&[
        Tag::Relaxed,
        Tag::Consume,
        Tag::Acq,
        Tag::Rel,
        Tag::AcqRel,
        Tag::SeqCst,
    ]);
    /// The tags of the operations on a lock.
    pub const LOCKING: Tags = Tags::of(&[
        Tag::MutexLock,
        Tag::LockRead,
        Tag::LockWrite,
        Tag::Unlock,
        Tag::LockFailed,
        Tag::ReadLocked,
        Tag::ReadUnlocked,
    ]);

    /// Builds a set in a constant context. The list must not contain a `Tag::Other`.
    pub const fn of(tags: &[Tag]) -> Tags {
        let mut bits = 0;
        let mut index = 0;
        while index < tags.len() {
            debug_assert!(tags[index].bit() != 0);
            bits |= tags[index].bit();
            index += 1;
        }
        Tags {
            bits,
            other_names: &[],
        }
    }

    pub fn has(self, tag: Tag) -> bool {
        match tag {
            Tag::Other(name) => self.other_names.contains(&name),
            fixed => self.bits & fixed.bit() != 0,
        }
    }

    /// Returns a fast predicate for whether a set of tags contains `tag`, for use on many sets.
    pub fn predicate_for(tag: Tag) -> impl Fn(&Tags) -> bool {
        let bit = tag.bit();
        move |tags| tags.bits & bit != 0 || (!tags.other_names.is_empty() && tags.has(tag))
    }

    pub fn has_any(self, tags: Tags) -> bool {
        self.bits & tags.bits != 0
            || tags
                .other_names
                .iter()
                .any(|name| self.other_names.contains(name))
    }

    pub fn is_internal(self) -> bool {
        self.bits & Self::INTERNAL.bits != 0
    }

    /// Returns the set with `tag` removed. A `Tag::Other` cannot be removed.
    pub fn without(self, tag: Tag) -> Tags {
        debug_assert!(
            !matches!(tag, Tag::Other(_)),
            "only a built-in tag can be removed"
        );
        Tags {
            bits: self.bits & !tag.bit(),
            ..self
        }
    }

    /// Returns this set if `condition` is true, and the empty set otherwise.
    pub fn when(self, condition: bool) -> Tags {
        if condition { self } else { Tags::NONE }
    }

    pub fn iter(self) -> impl Iterator<Item = Tag> {
        let fixed = Tag::BUILT_IN_TAGS
            .iter()
            .copied()
            .filter(move |&tag| self.has(tag));
        fixed.chain(self.other_names.iter().copied().map(Tag::Other))
    }
}

impl From<Tag> for Tags {
    fn from(tag: Tag) -> Self {
        match tag {
            Tag::Other(name) => Tags {
                bits: 0,
                other_names: intern(&INTERNED_NAME_SETS, &[name]),
            },
            fixed => Tags::of(&[fixed]),
        }
    }
}

impl<T: Into<Tags>> std::ops::BitOr<T> for Tags {
    type Output = Tags;

    fn bitor(self, other: T) -> Tags {
        let other = other.into();
        let other_names = match (self.other_names, other.other_names) {
            ([], only) | (only, []) => only,
            (left, right) => intern(
                &INTERNED_NAME_SETS,
                &left.iter().merge(right).dedup().copied().collect_vec(),
            ),
        };
        Tags {
            bits: self.bits | other.bits,
            other_names,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_event_can_have_any_number_of_tags_that_were_never_heard_of() {
        let declared = (0..200)
            .map(|number| Tag::named(&format!("once-{number}")))
            .collect_vec();
        let with = |tags: Tags, tag: &Tag| tags | *tag;
        let even = declared.iter().step_by(2).fold(Tag::Read.into(), with);
        for (number, &tag) in declared.iter().enumerate() {
            assert_eq!(even.has(tag), number % 2 == 0);
        }
        assert!(even.has(Tag::Read) && !even.has(Tag::Write));
        assert_eq!(even.iter().count(), 101);
        assert_eq!(declared.iter().step_by(2).rev().fold(even, with), even);
    }

    #[test]
    fn a_name_has_one_tag() {
        assert_eq!(Tag::named("DMB.SY"), Tag::DmbSy);
        assert_eq!(Tag::barrier("dsb.ish"), Some(Tag::named("DSB.ISH")));
        assert_eq!(Tag::barrier("R"), None);
        let late = Tags::INTERNAL | Tag::Reserving | Tag::NonTemporal;
        assert!(
            Tag::BUILT_IN_TAGS
                .iter()
                .all(|&tag| Tag::standard().contains(&tag) != late.has(tag))
        );
    }
}
