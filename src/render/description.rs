//! What is said of a result, apart from how it is laid out.
//!
//! Its figures are already text. So the terminal (`Display`) and a page or a notebook (`Render`)
//! cannot differ in their units or digits.

use std::fmt::{self, Display, Formatter};

use maud::{Markup, Render, html};

use super::Table;
use crate::text::{hanging, wrap};

/// Sections of sentences and tables. Those that stay empty are left out.
#[derive(Default)]
pub struct Description {
    sections: Vec<Vec<Block>>,
    /// The place of the section that answers the question.
    answer: Option<usize>,
}

enum Block {
    Heading(String),
    Sentence(String),
    Item(String),
    Facts(Vec<(&'static str, Option<String>)>),
    Table(Table),
    /// A terminal leaves it out.
    Markup(Markup),
}

impl Description {
    /// Begins the next section.
    pub fn section(&mut self) -> &mut Self {
        self.sections.push(Vec::new());
        self
    }

    /// Begins the section with the answer. A terminal shows it in its place, near the end, where
    /// the eye is. HTML is read from the top, and has it second.
    pub fn answer(&mut self) -> &mut Self {
        self.answer = Some(self.sections.len());
        self.section()
    }

    /// Begins the next section, with a line that stands out.
    pub fn heading(&mut self, text: impl Into<String>) -> &mut Self {
        self.section().add([Block::Heading(text.into())])
    }

    pub fn sentence(&mut self, text: impl Into<String>) -> &mut Self {
        self.sentences([text.into()])
    }

    pub fn sentences(&mut self, texts: impl IntoIterator<Item = String>) -> &mut Self {
        self.add(texts.into_iter().map(Block::Sentence))
    }

    /// An indented list.
    pub fn items(&mut self, texts: impl IntoIterator<Item = String>) -> &mut Self {
        self.add(texts.into_iter().map(Block::Item))
    }

    /// Values beside their labels. A label with no value is left out.
    pub fn facts(
        &mut self,
        facts: impl IntoIterator<Item = (&'static str, Option<String>)>,
    ) -> &mut Self {
        self.add([Block::Facts(facts.into_iter().collect())])
    }

    /// For a notebook alone.
    pub fn markup(&mut self, markup: impl IntoIterator<Item = Markup>) -> &mut Self {
        self.add(markup.into_iter().map(Block::Markup))
    }

    /// Begins the next section with a table, unless that has no figures.
    pub fn table(&mut self, table: Table) -> &mut Self {
        let table = (!table.is_empty()).then_some(Block::Table(table));
        self.section().add(table)
    }

    /// The same, under a heading.
    pub fn titled_table(&mut self, title: String, table: Table) {
        if !table.is_empty() {
            self.heading(title).add([Block::Table(table)]);
        }
    }

    /// A section of their own.
    pub fn warnings(&mut self, warnings: &[String]) -> &mut Self {
        let sentence = |warning| format!("Warning: {warning}.");
        self.section().sentences(warnings.iter().map(sentence))
    }

    pub fn to_html(&self) -> String {
        self.render().into_string()
    }

    fn add(&mut self, blocks: impl IntoIterator<Item = Block>) -> &mut Self {
        match self.sections.last_mut() {
            Some(section) => section.extend(blocks),
            None => self.sections.push(blocks.into_iter().collect()),
        }
        self
    }
}

impl Display for Description {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let filled = self.sections.iter().filter(|blocks| !blocks.is_empty());
        for (index, blocks) in filled.enumerate() {
            if index > 0 {
                writeln!(out)?;
            }
            blocks.iter().try_for_each(|block| block.fmt(out))?;
        }
        Ok(())
    }
}

impl Display for Block {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            Self::Heading(text) | Self::Sentence(text) => writeln!(out, "{}", wrap(text)),
            Self::Item(text) => writeln!(out, "{}", wrap(&format!("  {text}"))),
            Self::Table(table) => writeln!(out, "{table}"),
            Self::Markup(_) => Ok(()),
            Self::Facts(facts) => {
                let width = facts.iter().map(|fact| fact.0.len()).max().unwrap_or(0);
                for (label, value) in facts {
                    if let Some(value) = value {
                        writeln!(out, "{}", hanging(&format!("  {label:<width$}  "), value))?;
                    }
                }
                Ok(())
            }
        }
    }
}

/// It sets no colours, so that any notebook's theme suits it.
impl Render for Description {
    fn render(&self) -> Markup {
        let mut sections = Vec::from_iter(&self.sections);
        if let Some(answer @ 1..) = self.answer {
            sections[1..=answer].rotate_right(1);
        }
        sections.retain(|blocks| !blocks.is_empty());
        html! { @for blocks in sections { div { @for block in blocks { @match block {
            Block::Heading(text) => p { b { (text) } },
            Block::Sentence(text) => p { (text) },
            Block::Item(text) => ul { li { (text) } },
            Block::Table(table) => (table),
            Block::Markup(markup) => (markup),
            Block::Facts(facts) => ul { @for (label, value) in facts {
                @if let Some(value) = value { li { (label) ": " (value) } }
            } },
        } } } } }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_layouts_have_the_same_text_and_nothing_empty() {
        let table = Table::new(
            "name",
            &[1, 2],
            |row| format!("<{row}>"),
            &[
                ("age\n(slots)", &|row| (row == 1).then(|| "2.50".into())),
                ("never", &|_| None),
            ],
        );
        let mut description = Description::default();
        description
            .heading("a & b")
            .facts([("in time", Some("1 ms".into())), ("predicted", None)])
            .warnings(&[])
            .table(table);
        assert_eq!(
            description.to_string(),
            "a & b\n  in time    1 ms\n\n          age\nname  (slots)\n<1>      2.50\n<2>         -\n"
        );
        let html = description.to_html();
        for text in [
            "a &amp; b",
            "in time: 1 ms",
            "&lt;1&gt;",
            ">2.50<",
            "age (slots)",
        ] {
            assert!(html.contains(text), "{text} is not in {html}");
        }
        assert!(!html.contains("never") && !html.contains("predicted"));
    }
}
