//! A plan's tree as text, as SVG and as DOT.

use unicode_width::UnicodeWidthStr;

use super::draw::{End, Node, Tree};
use crate::text::number;

/// Stands in every drawing, so that one can be told from a file that must not be overwritten.
pub const SIGNATURE: &str = "drawn by icl";

const ANSWERS: [&str; 2] = ["yes", "no"];

impl Node {
    /// The lines that say how the node ends.
    fn ending(&self) -> Vec<String> {
        let probability = format!("probability {}", self.probability.text(4));
        match &self.end {
            End::Test(sensor, _) => vec![format!("{sensor}?")],
            End::Stop(Some(utility)) => {
                vec![format!("utility {}", number(*utility, 6)), probability]
            }
            End::Stop(None) => vec!["stop".into(), probability],
            End::Never => vec!["never reached".into()],
            End::Cut => vec!["goes on …".into(), probability],
        }
    }

    fn children(&self) -> &[usize] {
        match &self.end {
            End::Test(_, children) => children,
            _ => &[],
        }
    }

    /// The fill and the outline of the box that ends the node.
    fn colours(&self) -> [&'static str; 2] {
        match self.end {
            End::Test(..) => ["#fff4d6", "#b7791f"],
            End::Stop(Some(utility)) if utility < 0.0 => ["#fde8e6", "#c0392b"],
            End::Stop(_) => ["#e4f5e7", "#2f855a"],
            End::Never | End::Cut => ["#f1f2f4", "#8a929e"],
        }
    }
}

const ACTION_COLOURS: [&str; 2] = ["#e8f0fc", "#2b6cb0"];

impl Tree {
    /// Each child of a node, with the reading that leads to it and the probability of that reading.
    fn branches(&self, node: &Node) -> Vec<(usize, String)> {
        let label = |(&child, answer): (&usize, &str)| {
            (
                child,
                format!("{answer} {}", (self.nodes[child].probability / node.probability).text(4)),
            )
        };
        node.children().iter().zip(ANSWERS).map(label).collect()
    }

    fn title(&self) -> Option<String> {
        self.expected.map(|expected| format!("expected utility {}", number(expected, 10)))
    }

    pub fn text(&self) -> String {
        let mut lines = vec![];
        self.add_lines(&self.nodes[0], "", &mut lines);
        lines.extend(self.title());
        lines.join("\n")
    }

    fn add_lines(&self, node: &Node, margin: &str, lines: &mut Vec<String>) {
        lines.extend(node.actions.iter().map(|action| format!("{margin}{action}")));
        let mark = if node.children().is_empty() { "● " } else { "" };
        lines.push(format!("{margin}{mark}{}", node.ending().join(", ")));
        for ((child, label), [fork, rail]) in
            self.branches(node).into_iter().zip([["├─ ", "│  "], ["└─ ", "   "]])
        {
            lines.push(format!("{margin}{fork}{label}"));
            self.add_lines(&self.nodes[child], &format!("{margin}{rail}"), lines);
        }
    }

    pub fn dot(&self) -> String {
        let quoted = |lines: &[String]| {
            let escaped: Vec<String> = lines
                .iter()
                .map(|line| line.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;"))
                .collect();
            format!("\"{}\"", escaped.join("\\n"))
        };
        let boxed = |name: String, lines: &[String], [fill, line]: [&str; 2]| {
            format!("  {name} [label={}, fillcolor=\"{fill}\", color=\"{line}\"];\n", quoted(lines))
        };
        let entry = |index: usize| {
            format!("{}{index}", if self.nodes[index].actions.is_empty() { "end" } else { "act" })
        };
        let mut out = format!(
            "digraph plan {{\n  // {SIGNATURE}\n  label={};\n  labelloc=t;\n",
            quoted(&Vec::from_iter(self.title()))
        );
        out += "  fontname=\"Helvetica\";\n  node [shape=box, style=\"rounded,filled\", fontname=\"Helvetica\"];\n  edge [fontname=\"Helvetica\"];\n";
        for (index, node) in self.nodes.iter().enumerate() {
            if !node.actions.is_empty() {
                out += &boxed(format!("act{index}"), &node.actions, ACTION_COLOURS);
                out += &format!("  act{index} -> end{index};\n");
            }
            out += &boxed(format!("end{index}"), &node.ending(), node.colours());
            for (child, label) in self.branches(node) {
                out += &format!(
                    "  end{index} -> {} [label={}];\n",
                    entry(child),
                    quoted(&[format!(" {label}")])
                );
            }
        }
        out + "}\n"
    }

    pub fn svg(&self) -> String {
        // Children follow their parents, so widths can be summed backwards and places dealt out
        // forwards.
        let mut widths = vec![0.0; self.nodes.len()];
        for (index, node) in self.nodes.iter().enumerate().rev() {
            let own = box_width(&node.actions).max(box_width(&node.ending())) + GAP;
            widths[index] = own.max(node.children().iter().map(|&child| widths[child]).sum());
        }
        let title = self.title();
        let width = widths[0].max(box_width(&Vec::from_iter(title.clone())) * 1.25) + 2.0 * GAP;
        let mut lefts = vec![(width - widths[0]) / 2.0; self.nodes.len()];
        for (index, node) in self.nodes.iter().enumerate() {
            if let &[yes, no] = node.children() {
                lefts[yes] = lefts[index] + (widths[index] - widths[yes] - widths[no]) / 2.0;
                lefts[no] = lefts[yes] + widths[yes];
            }
        }
        let mut centres: Vec<f64> =
            lefts.iter().zip(&widths).map(|(left, width)| left + width / 2.0).collect();
        for (index, node) in self.nodes.iter().enumerate().rev() {
            if let &[yes, no] = node.children() {
                let half = (box_width(&node.actions).max(box_width(&node.ending())) + GAP) / 2.0;
                centres[index] = ((centres[yes] + centres[no]) / 2.0)
                    .min(lefts[index] + widths[index] - half)
                    .max(lefts[index] + half);
            }
        }

        let mut canvas = Canvas::default();
        let mut tops = vec![if title.is_some() { 64.0 } else { GAP }; self.nodes.len()];
        title.iter().for_each(|title| {
            canvas.text(width / 2.0, 38.0, title, " font-size=\"20\" font-weight=\"bold\"")
        });
        for (index, node) in self.nodes.iter().enumerate() {
            let (x, mut y) = (centres[index], tops[index]);
            if !node.actions.is_empty() {
                y = canvas.boxed(x, y, &node.actions, ACTION_COLOURS, 6.0);
                canvas.line(&format!("M{x:.1} {y:.1}v16"));
                y += 16.0;
            }
            y = canvas.boxed(
                x,
                y,
                &node.ending(),
                node.colours(),
                if node.children().is_empty() { 6.0 } else { 18.0 },
            );
            for (child, label) in self.branches(node) {
                tops[child] = y + 64.0;
                canvas.line(&format!("M{x:.1} {y:.1}v14H{:.1}v12m0 24v14", centres[child]));
                canvas.text(centres[child], y + 43.0, &label, " fill=\"#4a5568\"");
            }
        }
        let height = canvas.bottom + GAP;
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width:.0}\" height=\"{height:.0}\" viewBox=\"0 0 {width:.0} {height:.0}\" \
             font-family=\"'DejaVu Sans Mono', Menlo, Consolas, monospace\" font-size=\"16\" text-anchor=\"middle\" fill=\"#1a202c\">\n\
             <!-- {SIGNATURE} -->\n<rect width=\"100%\" height=\"100%\" fill=\"#ffffff\"/>\n{}</svg>\n",
            canvas.shapes
        )
    }
}

/// The advance of a monospace font at 16 pixels, which lets the layout do without font metrics.
const CHARACTER: f64 = 9.7;
const LINE: f64 = 22.0;
const GAP: f64 = 20.0;

fn box_width(lines: &[String]) -> f64 {
    lines.iter().map(|line| line.width()).max().unwrap_or(0) as f64 * CHARACTER + 28.0
}

#[derive(Default)]
struct Canvas {
    shapes: String,
    bottom: f64,
}

impl Canvas {
    fn text(&mut self, x: f64, y: f64, text: &str, style: &str) {
        let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
        self.shapes += &format!(
            "<text x=\"{x:.1}\" y=\"{y:.1}\"{style} xml:space=\"preserve\">{text}</text>\n"
        );
    }

    fn line(&mut self, path: &str) {
        self.shapes += &format!(
            "<path d=\"{path}\" fill=\"none\" stroke=\"#718096\" stroke-width=\"1.5\"/>\n"
        );
    }

    /// Draws lines of text in a box that hangs from (`x`, `top`), and returns its bottom.
    fn boxed(
        &mut self,
        x: f64,
        top: f64,
        lines: &[String],
        [fill, stroke]: [&str; 2],
        radius: f64,
    ) -> f64 {
        let (width, height) = (box_width(lines), lines.len() as f64 * LINE + 14.0);
        self.shapes += &format!(
            "<rect x=\"{:.1}\" y=\"{top:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" rx=\"{radius}\" fill=\"{fill}\" stroke=\"{stroke}\" stroke-width=\"1.5\"/>\n",
            x - width / 2.0
        );
        for (row, line) in (1..).zip(lines) {
            self.text(x, top + 1.5 + f64::from(row) * LINE, line, "");
        }
        self.bottom = self.bottom.max(top + height);
        top + height
    }
}
