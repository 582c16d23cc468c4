//! A picture as Graphviz source.

use super::{Item, Picture};
use crate::base::text::say;

/// In quotes, so that Graphviz takes no part of it for markup.
fn quoted(text: &str) -> String {
    format!(
        "\"{}\"",
        text.replace('\\', "\\\\")
            .replace('"', "\\\"")
            .replace('&', "&amp;")
            .replace(char::is_control, " ")
    )
}

impl Picture {
    pub fn dot(&self) -> String {
        let mut out = String::from(
            "digraph execution {\n  labelloc=t; newrank=true; nodesep=0.7; fontname=monospace;\n",
        );
        say!(
            out,
            "  label={};",
            quoted(&format!("{}. {}", self.title, self.caption))
        );
        say!(
            out,
            "  node [shape=box, style=\"rounded,filled\", fillcolor=white, fontname=monospace];\n  edge [fontname=monospace, fontsize=11];"
        );
        let mut clusters = 0..;
        for column in &self.columns {
            say!(
                out,
                "  subgraph cluster_{} {{\n    label={}; color=white;",
                clusters.next().unwrap_or(0),
                quoted(&column.heading)
            );
            let mut last = None;
            for item in &column.items {
                match item {
                    Item::Open(caption, aborted) => {
                        let (fill, stroke) = if *aborted {
                            ("#fdeeee", "#bb5555")
                        } else {
                            ("#edf5ec", "#5a8a58")
                        };
                        say!(
                            out,
                            "    subgraph cluster_{} {{",
                            clusters.next().unwrap_or(0)
                        );
                        say!(
                            out,
                            "    label={}; fontsize=10; style=\"rounded,filled\"; fillcolor=\"{fill}\"; color=\"{stroke}\";",
                            quoted(caption)
                        );
                    }
                    Item::Close => say!(out, "    }}"),
                    Item::Event(event) => say!(
                        out,
                        "    e{event} [label={}];",
                        quoted(&self.labels[*event])
                    ),
                }
            }
            say!(out, "  }}");
            for item in &column.items {
                if let &Item::Event(event) = item
                    && let Some(above) = last.replace(event)
                {
                    say!(out, "  e{above} -> e{event} [style=invis, weight=100];");
                }
            }
        }
        for arrow in &self.arrows {
            let style = if arrow.is_lifted { "dashed" } else { "solid" };
            let width = if arrow.in_cycle { 3 } else { 1 };
            let label = quoted(&arrow.relation);
            let colour = arrow.colour();
            say!(
                out,
                "  e{} -> e{} [label={label}, color=\"{colour}\", fontcolor=\"{colour}\", style={style}, penwidth={width}, constraint=false];",
                arrow.from,
                arrow.to
            );
        }
        out + "}\n"
    }
}
