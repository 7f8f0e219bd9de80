//! Output for people and for scripts. Visitors choose much of what is shown, such as names and
//! session data, so none of it may reach the terminal as a control character.
//!
//! Print with `anstream::println`, which drops styles where they are unwanted and survives `| head`.

use std::{fmt::Display, time::Duration};

use anstream::println;
use anstyle::{AnsiColor, Style};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde::Serialize;

pub(crate) const BOLD: Style = Style::new().bold();
pub(crate) const DIM: Style = Style::new().dimmed();
pub(crate) const GREEN: Style = AnsiColor::Green.on_default().bold();
pub(crate) const YELLOW: Style = AnsiColor::Yellow.on_default().bold();
pub(crate) const RED: Style = AnsiColor::Red.on_default().bold();

/// `text` on one line, with JSON's escape in place of whatever a terminal would act on.
pub(crate) fn printable(text: impl Display) -> String {
    let mut shown = String::new();
    for c in text.to_string().chars() {
        // The second set breaks lines, or reorders what is around it.
        if c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            shown += &format!("\\u{:04x}", u32::from(c));
        } else {
            shown.push(c);
        }
    }
    shown
}

pub(crate) fn print_json(value: &impl Serialize) -> serde_json::Result<()> {
    // What serde_json leaves unescaped can only be inside a string, where an escape means the same.
    for line in serde_json::to_string_pretty(value)?.lines() {
        println!("{}", printable(line));
    }
    Ok(())
}

pub(crate) fn print_table<const N: usize>(
    heading: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
) {
    let mut lines = vec![heading.map(str::to_owned)];
    lines.extend(rows.map(|row| row.map(printable)));
    let widths: [_; N] = std::array::from_fn(|column| {
        let cells = lines.iter().map(|line| line[column].chars().count());
        cells.max().unwrap_or_default()
    });
    for (number, line) in lines.iter().enumerate() {
        let cells = line.iter().zip(widths);
        let text: String = cells.map(|(cell, width)| format!("{cell:width$}  ")).collect();
        let style = if number == 0 { BOLD } else { Style::new() };
        println!("{style}{}{style:#}", text.trim_end());
    }
}

/// A remark on standard error, where it does not disturb a script.
pub(crate) fn note(text: impl Display) {
    anstream::eprintln!("{YELLOW}note:{YELLOW:#} {}", printable(text));
}

/// Shows a running count on standard error, if that is a terminal, until it is dropped. No store
/// says beforehand how much there is, so the bar sweeps rather than fills.
pub(crate) fn progress(what: &'static str) -> impl FnMut(usize) {
    let frames = ["[=   ]", "[==  ]", "[ == ]", "[  ==]", "[   =]", "[    ]", ""];
    let style = ProgressStyle::with_template("{spinner} {human_pos} {msg} ({elapsed})");
    let bar = ProgressBar::new_spinner()
        .with_style(style.expect("a valid template").tick_strings(&frames))
        .with_message(what)
        .with_finish(ProgressFinish::AndClear);
    bar.enable_steady_tick(Duration::from_millis(120));
    move |done| bar.set_position(done as u64)
}
