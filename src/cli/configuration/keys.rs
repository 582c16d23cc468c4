//! The keys of herd's configuration files. With a leading dash, each key is also one of herd's
//! options.

use crate::base::syntax::closest_spelling;

/// A key of herd's configuration files, or a class of keys that liftmus treats alike.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Key {
    Model,
    Conf,
    Bell,
    Macros,
    Variant,
    Include,
    Timeout,
    Unroll,
    SkipChecks,
    Through,
    StrictSkip,
    /// The key names a file that selects tests or replaces their conditions, which only `liftmus
    /// herd` reads.
    TestList,
    /// The key changes what `liftmus herd` prints in its log, or selects tests by name.
    Log,
    /// The key says which executions `liftmus herd` draws.
    Pictures,
    /// The key only sets the style of pictures. It is ignored, because liftmus has one style.
    Style,
    /// The key changes no result, so it is ignored without a warning.
    NoEffect,
    /// The key exists in herd, but liftmus does not support it.
    Unsupported,
}

const PICTURE_STYLE_KEYS: &str = "graph dotmode dotcom showevents mono scale xscale yscale dsiy siwidth ptscale boxscale \
    showthread shift edgemerge labelinit showlegend showkind shortlegend squished fixedsize \
    extrachars showobserved brackets texmacros tikz showpo showinitrf showfinalrf initrfpos \
    finalrfpos oneinit initpos showinitwrites threadposy unshow symetric noid classes \
    showraw splines margin pad sep fontname fontsize edgefontsizedelta penwidth arrowsize \
    edgeattr overlap relabel withbox labelbox movelabel dotheader";

const UNSUPPORTED_KEYS: &str = "rename suffix debug machsize endian optace archcheck initwrites \
    badexecs badflag dumpallfaults showflag restrict outcomereads";

const KEY_NAMES: [(Key, &str); 17] = [
    (Key::Model, "model cat"),
    (Key::Conf, "conf"),
    (Key::Bell, "bell"),
    (Key::Macros, "macros"),
    (Key::Variant, "variant"),
    (Key::Include, "include"),
    (Key::Timeout, "timeout"),
    (Key::Unroll, "unroll"),
    (Key::SkipChecks, "skipchecks skipcheck"),
    (Key::Through, "through"),
    (Key::StrictSkip, "strictskip"),
    (Key::TestList, "kinds conds names excl"),
    (Key::Log, "hexa speedcheck oknames nonames"),
    (Key::Pictures, "show nshow view"),
    (Key::Style, PICTURE_STYLE_KEYS),
    // In a configuration file, `doshow` is ignored because it lists relations to draw for many
    // models, and the model in use may not define them.
    (Key::NoEffect, "verbose doshow"),
    (Key::Unsupported, UNSUPPORTED_KEYS),
];

impl Key {
    pub fn named(name: &str) -> Option<Key> {
        let has_it = |names: &str| names.split(' ').any(|known| known == name);
        KEY_NAMES
            .iter()
            .find_map(|&(key, names)| has_it(names).then_some(key))
    }

    /// Returns the name of the key that `name` may be a misspelling of.
    pub fn closest_to(name: &str) -> Option<&'static str> {
        closest_spelling(
            name,
            KEY_NAMES.iter().flat_map(|(_, names)| names.split(' ')),
        )
    }
}
