//! The sets that an event can belong to, under the names that cat models use.

macro_rules! tags {
    ($($tag:ident = $name:literal),* $(,)?) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum Tag { $($tag),* }

        impl Tag {
            pub const ALL: &[Tag] = &[$(Tag::$tag),*];

            pub fn name(self) -> &'static str {
                match self { $(Tag::$tag => $name),* }
            }
        }
    };
}

tags! {
    Read = "R", Write = "W", Fence = "F", Initial = "IW", Boundary = "Boundary",
    Exclusive = "X", Acquire = "A", AcquirePc = "Q", Release = "L", NoReturn = "NoRet",
    Amo = "AMO", Acq = "Acq", Rel = "Rel", AcqRel = "AcqRel",
    Mfence = "MFENCE", Lfence = "LFENCE", Sfence = "SFENCE",
    Sync = "SYNC", Lwsync = "LWSYNC", Eieio = "EIEIO", Isync = "ISYNC",
    Isb = "ISB", Dmb = "DMB", Dsb = "DSB",
    DmbSy = "DMB.SY", DmbLd = "DMB.LD", DmbSt = "DMB.ST",
    DmbIsh = "DMB.ISH", DmbIshLd = "DMB.ISHLD", DmbIshSt = "DMB.ISHST",
    DmbOsh = "DMB.OSH", DmbOshLd = "DMB.OSHLD", DmbOshSt = "DMB.OSHST",
    DmbNsh = "DMB.NSH", DmbNshLd = "DMB.NSHLD", DmbNshSt = "DMB.NSHST",
    DsbSy = "DSB.SY", DsbLd = "DSB.LD", DsbSt = "DSB.ST",
    DsbIsh = "DSB.ISH", DsbIshLd = "DSB.ISHLD", DsbIshSt = "DSB.ISHST",
    DsbOsh = "DSB.OSH", DsbOshLd = "DSB.OSHLD", DsbOshSt = "DSB.OSHST",
    DsbNsh = "DSB.NSH", DsbNshLd = "DSB.NSHLD", DsbNshSt = "DSB.NSHST",
    FenceRR = "Fence.r.r", FenceRW = "Fence.r.w", FenceRRw = "Fence.r.rw",
    FenceWR = "Fence.w.r", FenceWW = "Fence.w.w", FenceWRw = "Fence.w.rw",
    FenceRwR = "Fence.rw.r", FenceRwW = "Fence.rw.w", FenceRwRw = "Fence.rw.rw",
    FenceTso = "Fence.tso", FenceI = "Fence.i",
}

impl Tag {
    pub fn is_barrier(self) -> bool {
        self as u8 >= Tag::Mfence as u8
    }

    /// The barrier of this name, in either letter case.
    pub fn barrier(name: &str) -> Option<Tag> {
        Self::ALL
            .iter()
            .copied()
            .find(|tag| tag.is_barrier() && tag.name().eq_ignore_ascii_case(name))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Tags(u64);

impl Tags {
    pub const NONE: Tags = Tags(0);
    /// `fence` in the notations of no architecture: the full barrier of each.
    pub const FULL_FENCE: Tags =
        Tags::of(&[Tag::Mfence, Tag::Sync, Tag::Dmb, Tag::DmbSy, Tag::FenceRwRw]);
    /// `lwfence`: orders all but write-to-read.
    pub const LIGHT_FENCE: Tags =
        Tags::of(&[Tag::Lwsync, Tag::Dmb, Tag::DmbLd, Tag::DmbSt, Tag::FenceTso]);
    /// `cfence`: makes a branch order later reads.
    pub const CONTROL_FENCE: Tags = Tags::of(&[Tag::Isync, Tag::Isb]);
    pub const ACQUIRE: Tags = Tags::of(&[Tag::Acquire, Tag::Acq]);
    pub const RELEASE: Tags = Tags::of(&[Tag::Release, Tag::Rel]);

    pub const fn of(tags: &[Tag]) -> Tags {
        let mut bits = 0;
        let mut index = 0;
        while index < tags.len() {
            bits |= 1 << tags[index] as u8;
            index += 1;
        }
        Tags(bits)
    }

    pub fn has(self, tag: Tag) -> bool {
        self.0 >> tag as u8 & 1 == 1
    }

    pub fn when(self, condition: bool) -> Tags {
        if condition { self } else { Tags::NONE }
    }

    pub fn iter(self) -> impl Iterator<Item = Tag> {
        Tag::ALL.iter().copied().filter(move |&tag| self.has(tag))
    }
}

impl From<Tag> for Tags {
    fn from(tag: Tag) -> Self {
        Tags::of(&[tag])
    }
}

impl<T: Into<Tags>> std::ops::BitOr<T> for Tags {
    type Output = Tags;

    fn bitor(self, other: T) -> Tags {
        Tags(self.0 | other.into().0)
    }
}
