//! The cat files embedded in the binary: the built-in models, the prelude, and replacements for
//! herd's library.

use std::sync::Arc;

use super::file::File;
use crate::base::source::Source;

macro_rules! builtins {
    ($($variant:ident = $name:literal),* $(,)?) => {
        /// A memory model that ships with liftmus.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum Builtin { $($variant),* }

        impl Builtin {
            pub const ALL: &[Builtin] = &[$(Builtin::$variant),*];

            pub fn name(self) -> &'static str {
                match self { $(Builtin::$variant => $name),* }
            }

            pub fn embedded_file_text(self) -> &'static str {
                match self {
                    $(Builtin::$variant => include_str!(concat!("../../cat/", $name, ".cat"))),*
                }
            }
        }
    };
}

builtins! {
    Sc = "sc", Tso = "tso", Armv8 = "armv8", Ppc = "ppc", Armv7 = "armv7", Riscv = "riscv",
    TsoHtm = "tso-htm", Armv8Htm = "armv8-htm", PpcHtm = "ppc-htm", Rc11 = "rc11",
    Cpp20 = "cpp20", Rc20 = "rc20", Lkmm = "lkmm",
    ReadCommitted = "read-committed", ReadAtomic = "read-atomic", Causal = "causal", Prefix = "prefix",
    ParallelSnapshot = "parallel-snapshot", SnapshotIsolation = "snapshot-isolation", Serializable = "serializable",
}

/// A family of built-in models that are listed together, and can be selected by the family's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ModelGroup {
    Hardware,
    Htm,
    Languages,
    IsolationLevels,
}

impl ModelGroup {
    pub const ALL: [ModelGroup; 4] = [
        ModelGroup::Hardware,
        ModelGroup::Htm,
        ModelGroup::Languages,
        ModelGroup::IsolationLevels,
    ];

    pub fn name(self) -> &'static str {
        match self {
            ModelGroup::Hardware => "hardware",
            ModelGroup::Htm => "htm",
            ModelGroup::Languages => "languages",
            ModelGroup::IsolationLevels => "levels",
        }
    }

    pub fn named(name: &str) -> Option<ModelGroup> {
        let mut all = Self::ALL.into_iter();
        all.find(|group| group.name().eq_ignore_ascii_case(name))
    }

    pub fn members(self) -> impl Iterator<Item = Builtin> {
        let all = Builtin::ALL.iter().copied();
        all.filter(move |model| model.group() == self)
    }
}

impl Builtin {
    /// The four models of "Transactions in Relaxed Memory Architectures" (SC, TSO, ARMv8 and
    /// Power), which are shown side by side.
    pub const MAIN_MODELS: [Builtin; 4] = [Builtin::Sc, Builtin::Tso, Builtin::Armv8, Builtin::Ppc];

    pub fn named(name: &str) -> Option<Builtin> {
        Self::ALL
            .iter()
            .copied()
            .find(|model| model.name().eq_ignore_ascii_case(name))
    }

    pub fn group(self) -> ModelGroup {
        use Builtin::*;
        match self {
            Sc | Tso | Armv8 | Ppc | Armv7 | Riscv => ModelGroup::Hardware,
            TsoHtm | Armv8Htm | PpcHtm => ModelGroup::Htm,
            Rc11 | Cpp20 | Rc20 | Lkmm => ModelGroup::Languages,
            ReadCommitted | ReadAtomic | Causal | Prefix | ParallelSnapshot | SnapshotIsolation
            | Serializable => ModelGroup::IsolationLevels,
        }
    }

    /// Returns whether the model is that of a programming language, such as C++ or the kernel's C.
    pub fn is_language_model(self) -> bool {
        self.group() == ModelGroup::Languages
    }

    /// Returns the model that an HTM model extends with transactions. Any other model returns
    /// itself.
    pub fn without_htm(self) -> Builtin {
        match self {
            Builtin::TsoHtm => Builtin::Tso,
            Builtin::Armv8Htm => Builtin::Armv8,
            Builtin::PpcHtm => Builtin::Ppc,
            other => other,
        }
    }

    pub fn title(self) -> &'static str {
        self.embedded_file_text()
            .lines()
            .next()
            .unwrap_or_default()
            .trim_matches('"')
    }

    pub fn file(self) -> File {
        embedded_file(&format!("{}.cat", self.name()), self.embedded_file_text())
    }
}

fn embedded_file(name: &str, text: &str) -> File {
    File {
        source: Arc::new(Source::verbatim(name, text)),
        folder: None,
    }
}

const PRELUDE: &str = include_str!("../../cat/lib/prelude.cat");

/// Returns the model that runs one transaction at a time, which the `refine` command uses as its
/// specification. A user's `include` cannot reach this file.
pub(crate) fn serial_transactions_model() -> File {
    embedded_file("atomic.cat", include_str!("../../cat/lib/atomic.cat"))
}

/// Returns the cat file, run before a model, that presents lock operations to a model as herd does,
/// with no `rf` or `co`.
pub(super) fn locks_preamble() -> File {
    embedded_file(
        "herd-locks.cat",
        include_str!("../../cat/lib/herd-locks.cat"),
    )
}

/// Returns the cat file, run before a model, that removes load-exclusives and store-exclusives,
/// `EX`, from the set `X`.
pub(super) fn exclusives_preamble() -> File {
    embedded_file(
        "herd-reservations.cat",
        include_str!("../../cat/lib/herd-reservations.cat"),
    )
}

pub(super) fn prelude() -> File {
    embedded_file("prelude.cat", PRELUDE)
}

/// Returns whether the embedded file `name` is used even if a file of that name is on disk. herd's
/// versions build the set of all coherence orders from the events of one test, which a model that
/// is evaluated once cannot do.
pub(super) fn is_always_embedded(name: &str) -> bool {
    matches!(name, "cross.cat" | "stdlib.cat")
}

/// Returns whether `source` is an embedded library file that only defines standard names, and so is
/// not part of any model's own text.
pub(super) fn is_support_file(source: &Source) -> bool {
    let is_model = matches!(
        source.name.as_str(),
        "htm.cat" | "isolation.cat" | "c-family.cat"
    ) || source
        .name
        .strip_suffix(".cat")
        .and_then(Builtin::named)
        .is_some();
    let is_embedded = text(&source.name) == Some(&source.text)
        || [locks_preamble(), exclusives_preamble()]
            .iter()
            .any(|file| file.source.text == source.text);
    is_embedded && !is_model
}

/// Returns the embedded file that an `include` of `name` refers to, ignoring letter case.
pub(super) fn find_embedded_file(name: &str) -> Option<File> {
    let name = name.to_ascii_lowercase();
    // The prelude has already been run, and it also defines the names of herd's `stdlib.cat`.
    let text = if matches!(name.as_str(), "stdlib.cat" | "prelude.cat") {
        ""
    } else {
        text(name.strip_suffix(".cat")?)?
    };
    Some(embedded_file(&name, text))
}

/// Returns the text of the embedded file `name`, which may be given with or without `.cat`.
pub(crate) fn text(name: &str) -> Option<&'static str> {
    Some(match name.strip_suffix(".cat").unwrap_or(name) {
        "prelude" => PRELUDE,
        "cross" => include_str!("../../cat/lib/cross.cat"),
        "cos" | "cos-no-opt" => include_str!("../../cat/lib/cos.cat"),
        "cos-opt" | "cos-ok-opt" => include_str!("../../cat/lib/cos-opt.cat"),
        "fences" | "x86fences" | "ppcfences" | "armfences" => {
            include_str!("../../cat/lib/fences.cat")
        }
        "aarch64fences" => include_str!("../../cat/lib/aarch64fences.cat"),
        "filters" => include_str!("../../cat/lib/filters.cat"),
        "isolation" => include_str!("../../cat/lib/isolation.cat"),
        "c-family" => include_str!("../../cat/lib/c-family.cat"),
        "htm" => include_str!("../../cat/lib/htm.cat"),
        model => Builtin::named(model)?.embedded_file_text(),
    })
}
