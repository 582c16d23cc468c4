//! Writes a picture as Graphviz source.

use itertools::Itertools;

use super::canvas::Pen;
use super::{Arrow, Column, ColumnItem, Picture};
use crate::base::text::push_line;

/// Quotes and escapes `text`, so that Graphviz does not read any of it as markup.
fn quoted(text: &str) -> String {
    format!(
        "\"{}\"",
        text.replace('\\', "\\\\")
            .replace('"', "\\\"")
            .replace('&', "&amp;")
            .replace(char::is_control, " ")
    )
}

const GRAPH_STYLE: &str = "labelloc=t; newrank=true; nodesep=0.7; fontname=monospace;";
const NODE_STYLE: &str =
    r#"shape=box, style="rounded,filled", fillcolor=white, fontname=monospace"#;

impl Picture {
    pub fn dot(&self) -> String {
        let mut out = format!("digraph execution {{\n  {GRAPH_STYLE}\n");
        let label = quoted(&format!("{}. {}", self.title, self.caption));
        push_line!(out, "  label={label};");
        push_line!(out, "  node [{NODE_STYLE}];");
        push_line!(out, "  edge [fontname=monospace, fontsize=11];");
        let mut clusters = 0;
        for column in &self.columns {
            self.write_column(&mut out, column, &mut clusters);
        }
        for arrow in &self.arrows {
            write_arrow(&mut out, arrow);
        }
        out + "}\n"
    }

    fn write_column(&self, out: &mut String, column: &Column, clusters: &mut usize) {
        push_line!(out, "  subgraph cluster_{clusters} {{");
        push_line!(out, "    label={}; color=white;", quoted(&column.heading));
        *clusters += 1;
        let mut events = Vec::new();
        for item in &column.items {
            match item {
                ColumnItem::Open { caption, paint, .. } => {
                    let outline = paint.outline.unwrap_or(paint.fill);
                    let colours = format!(r#"fillcolor="{}"; color="{outline}""#, paint.fill);
                    let label = quoted(caption);
                    push_line!(out, "    subgraph cluster_{clusters} {{");
                    push_line!(
                        out,
                        r#"    label={label}; fontsize=10; style="rounded,filled"; {colours};"#
                    );
                    *clusters += 1;
                }
                ColumnItem::Close => push_line!(out, "    }}"),
                &ColumnItem::Event(event) => {
                    push_line!(
                        out,
                        "    e{event} [label={}];",
                        quoted(&self.labels[event].text)
                    );
                    events.push(event);
                }
            }
        }
        push_line!(out, "  }}");
        for (above, below) in events.into_iter().tuple_windows() {
            push_line!(out, "  e{above} -> e{below} [style=invis, weight=100];");
        }
    }
}

fn write_arrow(out: &mut String, arrow: &Arrow) {
    let Pen {
        colour,
        width,
        is_dashed,
    } = arrow.pen();
    let style = if is_dashed { "dashed" } else { "solid" };
    let label = quoted(&arrow.relation);
    push_line!(
        out,
        "  e{} -> e{} [label={label}, color=\"{colour}\", fontcolor=\"{colour}\", style={style}, \
         penwidth={width}, constraint=false];",
        arrow.from,
        arrow.to
    );
}
