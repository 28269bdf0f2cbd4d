//! Names that users type, matched without regard to case or to `-` against `_`.

/// The form in which keys and option names are compared.
pub fn fold(name: &str) -> String {
    name.trim().to_lowercase().replace(['-', ' '], "_")
}

/// Finds `given` among `options`, or says which `what` was likely meant.
pub fn choose<T: Clone>(what: &str, given: &str, options: &[(&str, T)]) -> Result<T, String> {
    let wanted = fold(given);
    if let Some((_, value)) = options.iter().find(|(name, _)| fold(name) == wanted) {
        return Ok(value.clone());
    }
    let (given, wanted) = (excerpt(given), excerpt(&wanted));
    let nearest = options
        .iter()
        .map(|(name, _)| (strsim::jaro_winkler(&wanted, &fold(name)), name))
        .max_by(|a, b| a.0.total_cmp(&b.0));
    Err(match nearest {
        Some((likeness, name)) if likeness > 0.8 => {
            format!("unknown {what} `{given}`; did you mean `{name}`?")
        }
        Some(_) => {
            let names: Vec<String> = options
                .iter()
                .take(20)
                .map(|(name, _)| excerpt(name))
                .collect();
            let more = if options.len() > names.len() {
                ", …"
            } else {
                ""
            };
            format!(
                "unknown {what} `{given}`; use one of {}{more}",
                names.join(", ")
            )
        }
        None => format!("unknown {what} `{given}`; there are none"),
    })
}

/// Foreign text made fit for a message: short, and with no terminal controls.
pub fn excerpt(text: &str) -> String {
    let mut shown = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let mut start: String = shown.by_ref().take(120).collect();
    if shown.next().is_some() {
        start.push('…');
    }
    start
}

/// As in `a, b and c`.
pub fn listed(items: impl IntoIterator<Item = String>) -> String {
    let items = Vec::from_iter(items);
    match &items[..] {
        [before @ .., last] if !before.is_empty() => format!("{} and {last}", before.join(", ")),
        _ => items.concat(),
    }
}

/// A name as one plain file name. Other characters become `%XX`, so different names stay different.
pub fn file_name(name: &str) -> String {
    let mut safe = String::new();
    for (position, c) in name.char_indices() {
        if c.is_alphanumeric() || c == '_' || (position > 0 && matches!(c, '-' | '.')) {
            safe.push(c);
        } else {
            safe.extend(
                c.encode_utf8(&mut [0; 4])
                    .bytes()
                    .map(|byte| format!("%{byte:02X}")),
            );
        }
    }
    if safe.len() > 200 {
        safe = format!(
            "{}~{:08x}",
            &safe[..safe.floor_char_boundary(190)],
            crc32fast::hash(name.as_bytes())
        );
    }
    safe
}
